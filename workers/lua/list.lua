-- One step down a list. Returns the ids that match, and the last entry looked at unless the list has ended.
local list = list_key(args.account, args.sort, args.label)
local entries = redis.call('ZREVRANGEBYLEX', list, args.after and '(' .. args.after or '+', '-', 'LIMIT', 0, args.step)

local function matches(record)
  for name, value in pairs(args.fields) do
    if redis.call('HGET', record, name) ~= value then return false end
  end
  return true
end

local ids = {}
for index, entry in ipairs(entries) do
  local record = listed_record(args.sort, entry)
  if redis.call('EXISTS', record) == 0 then
    redis.call('ZREM', list, entry)
  elseif matches(record) then
    if #ids == args.limit then return {ids, entries[index - 1]} end
    table.insert(ids, string.match(entry, '%x+$'))
  end
end
return {ids, #entries == args.step and entries[#entries] or ''}
