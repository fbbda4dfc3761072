-- Returns how many objects were due, and those of them that no record holds. These can no longer be attached.
local due, unheld = redis.call('ZRANGEBYSCORE', OBJECTS, '-inf', now, 'LIMIT', 0, args.limit), {}
for _, path in ipairs(due) do
  local data = is_held(path)
  if data then
    local left = redis.call('PTTL', data)
    redis.call('ZADD', OBJECTS, now + (left >= 0 and (left + 1) / 1000 or RECHECK_SECONDS), path)
  else
    redis.call('ZADD', OBJECTS, CONDEMNED, path)
    table.insert(unheld, path)
  end
end
return {#due, unheld}
