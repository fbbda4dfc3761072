-- ARGV[2] is the request; a batch's staged parts follow. Returns an outcome and its subject.
if args.idempotency then
  local earlier = redis.call('GET', args.idempotency)
  if earlier and redis.call('EXISTS', job_key(earlier)) == 1 then return {'repeat', earlier} end
end
for first = 1, #args.uses, STEP_RECORDS do
  local last = math.min(first + STEP_RECORDS - 1, #args.uses)
  if redis.call('EXISTS', unpack(args.uses, first, last)) <= last - first then return {'gone', ''} end
end
local limit = limit_on_new_job(args.bytes)
if limit then return {'limit', limit} end

local job = job_key(args.id)
attach_parts(job, 3)
redis.call('HSET', job, 'format_version', args.format_version, 'kind', args.kind, 'status', 'queued',
  'progress', 0, 'created_at', now, 'owner', args.owner, 'account', args.account, 'lane', args.lane,
  'attempts', 0, 'claims', 0, 'uses', cjson.encode(args.uses), 'digest', args.digest,
  'max_stored_bytes', args.max_stored_bytes, 'max_job_seconds', args.max_job_seconds, 'request', ARGV[2])
if args.idempotency then
  redis.call('SET', args.idempotency, args.id)
  redis.call('HSET', job, 'idempotency', args.idempotency)
end
for _, record in ipairs(args.uses) do
  redis.call('SADD', record .. ':users', args.id)
  redis.call('SADD', record .. ':derived', args.id)
  redis.call('PERSIST', record .. ':data')
end
set_keeping(job, args.keeping)
set_stored_bytes(job, args.bytes)
redis.call('SADD', account_key(args.account, 'unfinished'), args.id)
if args.batch_fields then
  for name, value in pairs(args.batch_fields) do redis.call('HSET', job, name, value) end
  enlist(args.id)
else
  enqueue(args.id, now)
end
return {'created', args.id}
