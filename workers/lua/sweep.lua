-- Takes back expired leases. Returns the id and Celery queue of each job that has been queued for a while.
local last, resume = unpack(redis.call('HMGET', 'sizer:sweep', 'last', 'resume'))
last, resume = tonumber(last or 0), tonumber(resume or 0)
if now >= last and now - last < args.interval / 2 then return {} end
-- A pause in sweeping may be an outage, in which no worker could renew its lease.
if now - last > args.lease / 2 then resume = now + args.lease end
redis.call('HSET', 'sizer:sweep', 'last', now, 'resume', resume)

if now >= resume then
  for _, id in ipairs(redis.call('ZRANGEBYSCORE', RUNNING, '-inf', now)) do
    redis.call('HINCRBY', METRICS, 'expired leases all', 1)
    local attempts, started = unpack(redis.call('HMGET', job_key(id), 'attempts', 'started_at'))
    local last_renewed = redis.call('ZSCORE', RUNNING, id) - args.lease
    local is_overdue = last_renewed - started > args.time_limit
    if tonumber(attempts) < args.max_attempts and not is_overdue then
      requeue(id)
    else
      local failure = is_overdue and args.overdue_error or args.lost_error
      redis.call('HSET', job_key(id), 'error', failure)
      finish(id, 'failed', #failure)
    end
  end
end

local waiting = {}
for band = 0, (args.format_version - 1) * FORMAT_BAND, FORMAT_BAND do
  for _, id in ipairs(redis.call('ZRANGEBYSCORE', QUEUED, band, band + now - args.interval)) do
    table.insert(waiting, {id, redis.call('HGET', job_key(id), 'lane')})
  end
end
return waiting
