local job = job_key(args.id)
if redis.call('HGET', job, 'owner') == args.owner and is_unfinished(job) then finish(args.id, 'cancelled', 0) end
