-- Returns 1 while a batch has more to settle, and is then run again.
local job = job_key(args.id)
if redis.call('HGET', job, 'owner') ~= args.owner then return nil end
if is_unfinished(job) then finish(args.id, 'cancelled', 0) end
return settle_batch(args.id)
