-- ARGV[2] is the error, or the result unless that is a part. The staged parts follow.
-- Returns 1 if it is recorded, 0 if the claim is stale, and -1 if it would pass its owner's quota.
-- With `args.taker` it also takes the next item of a batch, and returns that claim in place of the 1.
local job = job_key(args.id)
if not holds_claim(job) then return 0 end
if args.is_large or (args.status == 'succeeded' and redis.call('HEXISTS', job, 'batch') == 1) then
  local account, quota, counted = unpack(redis.call('HMGET', job, 'account', 'max_stored_bytes', 'bytes'))
  if quota and stored_bytes(account) - counted + args.bytes > tonumber(quota) then return -1 end
end
attach_parts(job, 3)
if args.status == 'succeeded' then
  redis.call('HSET', job, 'progress', 1)
  if ARGV[2] ~= '' then redis.call('HSET', job, 'result', ARGV[2]) end
else
  redis.call('HSET', job, 'error', ARGV[2])
end
finish(args.id, args.status, args.bytes)
local claim = args.taker and take_item(args.taker)
return type(claim) == 'table' and claim or 1
