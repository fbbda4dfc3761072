-- Sets the objects' namespace. It can change only while there are no objects.
if (redis.call('GET', NAMESPACE) or '') ~= args.known or redis.call('EXISTS', OBJECTS) == 1 then return 0 end
redis.call('SET', NAMESPACE, args.fresh)
return 1
