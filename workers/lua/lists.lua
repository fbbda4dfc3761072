-- Put before every script. An account has a list of its jobs, of its batches and of its datasets, and one of each
-- for every label. A list is a sorted set in the order of its entries' text: the time of creation, then the id.
-- Redis gives no notice when a record expires, so entries are dropped as they are found to be stale.
local STALE_CHECKS = 3 -- for each new entry, so that about a third of a list stays stale, however long it is used

local function list_key(account, sort, label)
  return 'sizer:account:' .. account .. ':' .. 'list:' .. sort .. (label and ':' .. redis.sha1hex(label) or '')
end

local function listed_record(sort, entry)
  return (sort == 'dataset' and 'sizer:dataset:' or 'sizer:job:') .. string.match(entry, '%x+$')
end

-- A record's entry, and the lists that it belongs in. A batch's item is listed only if it has a label.
local function lists_of(record)
  local sort, id = string.match(record, '^sizer:(%a+):(%x+)$')
  local account, created, label, kind, batch =
    unpack(redis.call('HMGET', record, 'account', 'created_at', 'label', 'kind', 'batch'))
  if kind == 'batch' then sort = kind end
  if (batch and not label) or string.match(account, '^anonymous:') then return nil, {} end
  local entry = string.format('%017.0f-%s', 1e6 * (created or 0), id)
  return entry, {list_key(account, sort), label and list_key(account, sort, label) or nil}, sort
end

local function keep_until_at_least(key, time)
  local time_ms = math.ceil(1000 * time)
  if redis.call('PEXPIRETIME', key) < time_ms then redis.call('PEXPIREAT', key, string.format('%.0f', time_ms)) end
end

local function add_to_lists(record, until_time)
  local entry, lists, sort = lists_of(record)
  for _, list in ipairs(lists) do
    if not redis.call('ZSCORE', list, entry) then
      for _, other in ipairs(redis.call('ZRANDMEMBER', list, STALE_CHECKS)) do
        if redis.call('EXISTS', listed_record(sort, other)) == 0 then redis.call('ZREM', list, other) end
      end
      redis.call('ZADD', list, 0, entry)
    end
    keep_until_at_least(list, until_time)
  end
end

local function remove_from_lists(record)
  local entry, lists = lists_of(record)
  for _, list in ipairs(lists) do redis.call('ZREM', list, entry) end
end

