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
  'account', args.account, 'created_at', now, 'summary', ARGV[2])
set_keeping(record, args.keeping)
if args.idempotency then
  redis.call('SET', args.idempotency, args.id, 'EX', args.retention)
  redis.call('HSET', record, 'idempotency', args.idempotency, 'digest', args.digest)
end
start_expiry(record, bytes)
return args.id
