if not holds_claim(job_key(args.id)) then return 0 end
redis.call('HSET', job_key(args.id), 'progress', args.progress)
redis.call('ZADD', RUNNING, now + args.lease, args.id)
return 1
