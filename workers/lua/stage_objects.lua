-- Enters the paths from ARGV[2] on, whose objects are about to be written.
if redis.call('GET', NAMESPACE) ~= args.namespace then return 0 end
for index = 2, #ARGV do redis.call('ZADD', OBJECTS, now + RECHECK_SECONDS, ARGV[index]) end
return 1
