-- Of the listed paths from ARGV[2] on, makes due those that are not held and not being written.
if redis.call('GET', NAMESPACE) ~= args.namespace then return end
for index = 2, #ARGV do
  local path = ARGV[index]
  if string.match(path, OBJECT_PATH) and not is_held(path) then
    local due_at = tonumber(redis.call('ZSCORE', OBJECTS, path))
    if not due_at or due_at > now + RECHECK_SECONDS then redis.call('ZADD', OBJECTS, 0, path) end
  end
end
