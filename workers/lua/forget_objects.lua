-- The objects at the paths from ARGV[2] on have been deleted.
for index = 2, #ARGV do redis.call('ZREM', OBJECTS, ARGV[index]) end
