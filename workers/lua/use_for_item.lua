-- Lets a running item use a record that its batch holds, and ties it to that record as submit.lua would have.
local job = job_key(args.id)
if not holds_claim(job) or redis.call('SISMEMBER', args.record .. ':users', args.batch) == 0 then return 0 end
if redis.call('SADD', args.record .. ':users', args.id) == 1 then
  local uses = cjson.decode(redis.call('HGET', job, 'uses'))
  table.insert(uses, args.record)
  redis.call('HSET', job, 'uses', cjson.encode(uses))
  redis.call('SADD', args.record .. ':derived', args.id)
end
return 1
