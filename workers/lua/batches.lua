-- Put before every script, after common.lua.
-- A batch is a job record of kind 'batch' that no worker claims. Its items become jobs one by one, as slots
-- take them: `taken` counts those, and `open` holds the ids of those that have not been counted as ended.
-- The first two keys below are indexes, which `enlist` works out again from the record.
local UNFINISHED_BATCHES = 'sizer:batches:unfinished'
local WAITING_ACCOUNTS = 'sizer:batches:accounts' -- scored by the seconds of work received, as are an account's batches
-- An ended batch is settled in short steps: its items get its expiry, and the records that it used are released.
-- What is left to do is kept outside the batch's record, which may expire or be erased first.
local SETTLING_BATCHES = 'sizer:batches:settling'
local function unreleased_key(batch_id) return 'sizer:batches:unreleased:' .. batch_id end

local function item_id(batch_id, index) return string.sub(redis.sha1hex(batch_id .. ':' .. index), 1, 32) end
local function open_items(batch) return cjson.decode(redis.call('HGET', batch, 'open') or '{}') end
local function is_batch(record) return redis.call('HGET', record, 'kind') == 'batch' end

-- A newcomer starts with the lowest score there is, so that it neither waits for the others nor shuts them out.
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

-- An item with a `keep_seconds` of its own is kept for that long instead.
local function expire_item(job, batch_expires_at_ms)
  local bytes, own_seconds = unpack(redis.call('HMGET', job, 'bytes', 'keep_seconds'))
  if not bytes or (own_seconds and redis.call('PTTL', job) >= 0) then return end
  start_expiry(job, bytes - RECORD_BYTES, not own_seconds and batch_expires_at_ms or nil)
end

-- Takes one step. Returns whether more is left.
local function settle_batch(batch_id)
  local stored = redis.call('HGET', SETTLING_BATCHES, batch_id)
  if not stored then return false end
  local left = cjson.decode(stored)
  local stop = math.min(left.first + STEP_RECORDS, left.taken)
  for index = left.first, stop - 1 do expire_item(job_key(item_id(batch_id, index)), left.expires_at_ms) end
  for _, record in ipairs(redis.call('LPOP', unreleased_key(batch_id), STEP_RECORDS) or {}) do
    release_data(record, batch_id)
  end
  left.first = stop
  if stop == left.taken and redis.call('EXISTS', unreleased_key(batch_id)) == 0 then
    redis.call('HDEL', SETTLING_BATCHES, batch_id)
    return false
  end
  redis.call('HSET', SETTLING_BATCHES, batch_id, cjson.encode(left))
  return true
end

-- Takes the first step at once, which is the only one for a small batch.
local function start_settling(batch_id)
  local batch = job_key(batch_id)
  local taken, expires_at_ms = tonumber(redis.call('HGET', batch, 'taken')), redis.call('PEXPIRETIME', batch)
  local left = {first = 0, taken = taken, expires_at_ms = expires_at_ms > 0 and expires_at_ms or nil}
  redis.call('HSET', SETTLING_BATCHES, batch_id, cjson.encode(left))
  return settle_batch(batch_id)
end

-- `outcome` is the item's status, or 'erased'.
function batches.count_item(batch_id, id, outcome)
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

function batches.close(batch_id)
  local batch, account = job_key(batch_id), redis.call('HGET', UNFINISHED_BATCHES, batch_id)
  if not account then return end
  redis.call('HDEL', UNFINISHED_BATCHES, batch_id)
  stop_offering(batch_id, account)
  for id in pairs(open_items(batch)) do
    if is_unfinished(job_key(id)) then finish(id, 'cancelled', 0) end
    batches.count_item(batch_id, id, redis.call('HGET', job_key(id), 'status') or 'erased')
  end
  local uses, names_bytes = unpack(redis.call('HMGET', batch, 'uses', 'names_bytes'))
  if not uses then return end
  uses = cjson.decode(uses)
  for first = 1, #uses, STEP_RECORDS do
    redis.call('RPUSH', unreleased_key(batch_id), unpack(uses, first, math.min(first + STEP_RECORDS - 1, #uses)))
  end
  start_settling(batch_id)
  for _, part in ipairs(redis.call('HKEYS', batch .. ':data')) do -- requests may hold readings
    if not string.match(part, '^names') then drop_part(batch, (string.gsub(part, ':object$', ''))) end
  end
  set_stored_bytes(batch, tonumber(names_bytes))
end

-- Called just before an ended record is deleted.
local function count_erased_item(record, id)
  local status, batch_id = unpack(redis.call('HMGET', record, 'status', 'batch'))
  if batch_id and redis.call('EXISTS', job_key(batch_id)) == 1 and not open_items(job_key(batch_id))[id] then
    redis.call('HINCRBY', job_key(batch_id), status, -1)
    redis.call('HINCRBY', job_key(batch_id), 'erased', 1)
  end
end
