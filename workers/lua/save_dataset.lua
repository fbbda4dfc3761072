-- ARGV[2] is the summary and ARGV[3] the data.
local bytes = #ARGV[2] + #ARGV[3]
if stored_bytes(args.account) + bytes > args.max_stored_bytes then return 0 end
redis.call('HSET', args.record, 'format_version', args.format_version, 'owner', args.owner,
  'account', args.account, 'summary', ARGV[2])
redis.call('HSET', args.record .. ':data', 'blob', ARGV[3])
set_stored_bytes(args.record, bytes)
redis.call('EXPIRE', args.record, args.retention)
settle_data(args.record)
return 1
