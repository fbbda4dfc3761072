-- ARGV[2] is the result or the error; attachments follow as name, value.
local job = job_key(args.id)
if not holds_claim(job) then return 0 end
local bytes = #ARGV[2]
if args.status == 'succeeded' then
  redis.call('HSET', job, 'result', ARGV[2], 'progress', 1)
else
  redis.call('HSET', job, 'error', ARGV[2])
end
for index = 3, #ARGV, 2 do
  redis.call('HSET', job .. ':data', ARGV[index], ARGV[index + 1])
  bytes = bytes + #ARGV[index + 1]
end
finish(args.id, args.status, bytes)
return 1
