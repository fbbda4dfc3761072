-- Put before every script, after common.lua.
-- A batch is a job record of kind 'batch' that no worker claims. Its items become jobs one by one, as slots
-- take them: `taken` counts those, and `open` holds the ids of those that have not been counted as ended.
-- The keys below are indexes, which `enlist` works out again from the record.
local UNFINISHED_BATCHES = 'sizer:batches:unfinished'
local WAITING_ACCOUNTS = 'sizer:batches:accounts' -- scored by seconds of work had, as are an account's batches

local function item_id(batch_id, index) return string.sub(redis.sha1hex(batch_id .. ':' .. index), 1, 32) end
local function open_items(batch) return cjson.decode(redis.call('HGET', batch, 'open') or '{}') end
local function is_batch(record) return redis.call('HGET', record, 'kind') == 'batch' end

-- A newcomer starts level with whoever has had least, so that it neither waits nor takes over.
local function join_level(ranking, member)
  redis.call('ZADD', ranking, 'NX', redis.call('ZRANGE', ranking, 0, 0, 'WITHSCORES')[2] or 0, member)
end

local function enlist(batch_id)
  local batch = job_key(batch_id)
  local account, taken, total = unpack(redis.call('HMGET', batch, 'account', 'taken', 'total'))
  redis.call('HSET', UNFINISHED_BATCHES, batch_id, account)
  for id in pairs(open_items(batch)) do redis.call('SADD', account_key(account, 'items'), id) end
  if tonumber(taken) < tonumber(total) then
    join_level(account_key(account, 'batches'), batch_id)
    join_level(WAITING_ACCOUNTS, account)
  end
end

local function stop_offering(batch_id, account)
  redis.call('ZREM', account_key(account, 'batches'), batch_id)
  if redis.call('EXISTS', account_key(account, 'batches')) == 0 then redis.call('ZREM', WAITING_ACCOUNTS, account) end
end

-- An item lasts as long as its batch does, however early it ended.
local function keep_item(job)
  for _, part in ipairs({'', ':data', ':derived'}) do redis.call('PERSIST', job .. part) end
end

local function expire_item(job)
  local bytes = redis.call('HGET', job, 'bytes')
  if bytes then start_expiry(job, bytes - RECORD_BYTES) end
end

-- `outcome` is the item's status, or 'erased'.
local function count_item(batch_id, id, outcome)
  local batch = job_key(batch_id)
  local open = open_items(batch)
  if not open[id] then return end
  local account, total, names_bytes = unpack(redis.call('HMGET', batch, 'account', 'total', 'names_bytes'))
  local seconds = math.max(now - (redis.call('HGET', job_key(id), 'started_at') or now), 0)
  open[id] = nil
  redis.call('HSET', batch, 'open', cjson.encode(open))
  redis.call('HINCRBY', batch, outcome, 1)
  redis.call('SREM', account_key(account, 'items'), id)
  redis.call('ZADD', WAITING_ACCOUNTS, 'XX', 'INCR', seconds, account)
  redis.call('ZADD', account_key(account, 'batches'), 'XX', 'INCR', seconds, batch_id)
  keep_item(job_key(id))
  if redis.call('HINCRBY', batch, 'ended', 1) == tonumber(total) and is_unfinished(batch) then
    finish(batch_id, redis.call('HEXISTS', batch, 'succeeded') == 1 and 'succeeded' or 'failed', names_bytes)
  end
end

local function close_batch(batch_id)
  local batch, account = job_key(batch_id), redis.call('HGET', UNFINISHED_BATCHES, batch_id)
  if not account then return end
  redis.call('HDEL', UNFINISHED_BATCHES, batch_id)
  stop_offering(batch_id, account)
  for id in pairs(open_items(batch)) do
    if is_unfinished(job_key(id)) then finish(id, 'cancelled', 0) end
    count_item(batch_id, id, redis.call('HGET', job_key(id), 'status') or 'erased')
  end
  local taken, names_bytes = unpack(redis.call('HMGET', batch, 'taken', 'names_bytes'))
  if not taken then return end
  for index = 0, taken - 1 do expire_item(job_key(item_id(batch_id, index))) end
  for _, part in ipairs(redis.call('HKEYS', batch .. ':data')) do -- requests may hold readings
    if not string.match(part, '^names') then drop_part(batch, (string.gsub(part, ':object$', ''))) end
  end
  set_stored_bytes(batch, tonumber(names_bytes))
end

function batches.on_finish(id, status)
  local kind, batch_id = unpack(redis.call('HMGET', job_key(id), 'kind', 'batch'))
  if batch_id then count_item(batch_id, id, status) end
  if kind == 'batch' then close_batch(id) end
end

-- Called just before an ended record is deleted. Returns the ids of the jobs that go with it.
function batches.on_erase(record)
  local kind, status, batch_id, taken = unpack(redis.call('HMGET', record, 'kind', 'status', 'batch', 'taken'))
  local id, items = string.match(record, '[^:]+$'), {}
  if batch_id and redis.call('EXISTS', job_key(batch_id)) == 1 and not open_items(job_key(batch_id))[id] then
    redis.call('HINCRBY', job_key(batch_id), status, -1)
    redis.call('HINCRBY', job_key(batch_id), 'erased', 1)
  end
  for index = 0, kind == 'batch' and taken - 1 or -1 do items[index + 1] = item_id(id, index) end
  return items
end
