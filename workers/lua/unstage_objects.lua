-- The writer of the paths from ARGV[2] on is done. Those that no record took are due for the sweep.
for index = 2, #ARGV do
  if not is_held(ARGV[index]) then redis.call('ZADD', OBJECTS, 'LT', 0, ARGV[index]) end
end
