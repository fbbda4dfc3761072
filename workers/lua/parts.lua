-- Put before every script. A record's parts and their objects: workers/objects/parts.py describes them.
local OBJECTS, NAMESPACE = 'sizer:objects', 'sizer:objects:namespace'
local OBJECT_PATH = '^([%w_-]+)/%x%x/(%x+)%-%x+%-(.+)$' -- the record's sort and id, and the part's name
local RECHECK_SECONDS = 3600 -- also how long a writer has between entering an object and attaching it
local CONDEMNED = -1 -- the score of an object that the sweep is deleting, and that no record may attach

local function path_in(reference) return reference and string.match(reference, '^%S+') end

-- The key of the data that holds this object, if any does.
local function is_held(path)
  local sort, id, name = string.match(path, OBJECT_PATH)
  if not sort then return false end
  local data = 'sizer:' .. sort .. ':' .. id .. ':data'
  return path_in(redis.call('HGET', data, name .. ':object')) == path and data
end

-- Has the sweep look at each of a record's objects at that time.
local function sweep_objects_at(record, time)
  for _, field in ipairs(redis.call('HKEYS', record .. ':data')) do
    if string.sub(field, -7) == ':object' then
      redis.call('ZADD', OBJECTS, time, path_in(redis.call('HGET', record .. ':data', field)))
    end
  end
end

local function drop_part(record, name)
  local path = path_in(redis.call('HGET', record .. ':data', name .. ':object'))
  if path then redis.call('ZADD', OBJECTS, 0, path) end
  redis.call('HDEL', record .. ':data', name, name .. ':object')
end

-- Takes the staged fields from ARGV[first] on. It may raise, so call it before any other write.
local function attach_parts(record, first)
  for index = first, #ARGV, 2 do
    if string.sub(ARGV[index], -7) == ':object' then
      local due_at = tonumber(redis.call('ZSCORE', OBJECTS, path_in(ARGV[index + 1])))
      if (due_at or CONDEMNED) == CONDEMNED then error('an object was swept before its record was written') end
    end
  end
  for index = first, #ARGV, 2 do
    redis.call('HSET', record .. ':data', ARGV[index], ARGV[index + 1])
  end
end

