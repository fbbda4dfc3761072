-- Moves a queued job to running under a lease. A duplicate message finds it taken, and gets nothing.
local job = job_key(args.id)
if redis.call('HGET', job, 'status') ~= 'queued' then return nil end
if tonumber(redis.call('HGET', job, 'format_version')) > args.format_version then return nil end
redis.call('HSET', job, 'status', 'running', 'started_at', now)
redis.call('HINCRBY', job, 'attempts', 1)
redis.call('HINCRBY', job, 'claims', 1)
redis.call('ZREM', QUEUED, args.id)
redis.call('ZADD', RUNNING, now + args.lease, args.id)
return redis.call('HMGET', job, 'claims', 'format_version', 'kind', 'request', 'max_job_seconds', 'batch')
