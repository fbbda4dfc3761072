-- Hands a job back through no fault of its own, so the attempt is not counted.
if not holds_claim(job_key(args.id)) then return 0 end
redis.call('HINCRBY', job_key(args.id), 'attempts', -1)
requeue(args.id)
return 1
