-- ARGV[2] is the summary, and the staged parts follow. Returns the dataset's id, or nothing if it is over quota.
if args.idempotency then
  local earlier = redis.call('GET', args.idempotency)
  if earlier and redis.call('EXISTS', dataset_key(earlier)) == 1 then return earlier end
end
local record = dataset_key(args.id)
local bytes = #ARGV[2] + args.data_bytes
if stored_bytes(args.account) + bytes > args.max_stored_bytes then return nil end
attach_parts(record, 3)
redis.call('HSET', record, 'format_version', args.format_version, 'owner', args.owner,
  'account', args.account, 'summary', ARGV[2])
if args.idempotency then
  redis.call('SET', args.idempotency, args.id, 'EX', args.retention)
  redis.call('HSET', record, 'idempotency', args.idempotency, 'digest', args.digest)
end
set_stored_bytes(record, bytes)
redis.call('EXPIRE', record, args.retention)
settle_data(record)
return args.id
