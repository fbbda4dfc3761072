-- A store can take another's place only while there are no objects.
if (redis.call('GET', NAMESPACE) or '') ~= args.known or redis.call('EXISTS', OBJECTS) == 1 then return 0 end
redis.call('SET', NAMESPACE, args.fresh)
return 1
