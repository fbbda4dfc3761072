-- Put before every script, after batches.lua. It chooses the item that a free slot runs next.

-- The member with the fewest items running goes next, and among those the one that has had the least time. Time
-- alone would not do: it is charged when an item ends, so a caller with long items would first take every slot.
local function least_busy(ranking, running_of)
  local chosen, fewest = nil, math.huge
  for _, member in ipairs(redis.call('ZRANGE', ranking, 0, -1)) do
    local running = running_of(member)
    if running and running < fewest then chosen, fewest = member, running end
    if fewest == 0 then break end
  end
  return chosen
end

local function next_batch(account, taker)
  return least_busy(account_key(account, 'batches'), function(batch_id)
    local batch, running = job_key(batch_id), 0
    if not is_unfinished(batch) then return nil end
    local job_version, batch_version = unpack(redis.call('HMGET', batch, 'format_version', 'batch_format_version'))
    if tonumber(job_version) > taker.format_version or tonumber(batch_version) > taker.batch_format_version then
      return nil -- left for a worker of a later release
    end
    for id in pairs(open_items(batch)) do
      -- One that was handed back goes first, or an outage would turn every item into a queued job.
      if redis.call('ZSCORE', QUEUED, id) then return nil end
      running = running + 1
    end
    return running
  end)
end

-- Makes the next item of some batch into a job, and claims it as claim.lua does. Returns its id and that claim.
-- Returns 'yield' while a single job's message waits, and nothing if no item does.
-- Returns 'again' if it took a step in settling an ended batch instead.
local function take_item(taker)
  if redis.call('EXISTS', WAITING_ACCOUNTS, SETTLING_BATCHES) == 0 then return nil end
  if redis.call('EXISTS', unpack(taker.single_job_queues)) > 0 then return 'yield' end
  local settling = redis.call('HRANDFIELD', SETTLING_BATCHES)
  if settling then
    settle_batch(settling)
    return 'again'
  end

  local account = least_busy(WAITING_ACCOUNTS, function(each)
    return next_batch(each, taker) and redis.call('SCARD', account_key(each, 'items'))
  end)
  if not account then return nil end

  local batch_id = next_batch(account, taker)
  local batch = job_key(batch_id)
  local version, kind, owner, total, created_at, max_stored_bytes, max_job_seconds = unpack(redis.call('HMGET', batch,
    'format_version', 'item_kind', 'owner', 'total', 'created_at', 'max_stored_bytes', 'max_job_seconds'))
  local index = redis.call('HINCRBY', batch, 'taken', 1) - 1
  local id, open = item_id(batch_id, index), open_items(batch)
  open[id] = true
  redis.call('HSET', batch, 'status', 'running', 'open', cjson.encode(open))
  redis.call('HSETNX', batch, 'started_at', now)
  redis.call('SADD', account_key(account, 'items'), id)
  if index + 1 == tonumber(total) then stop_offering(batch_id, account) end

  redis.call('HSET', job_key(id), 'format_version', version, 'kind', kind, 'status', 'running', 'progress', 0,
    'created_at', created_at, 'started_at', now, 'owner', owner, 'account', account, 'lane', 'batch', 'attempts', 1,
    'claims', 1, 'uses', '[]', 'max_stored_bytes', max_stored_bytes, 'max_job_seconds', max_job_seconds,
    'batch', batch_id, 'request', index)
  set_stored_bytes(job_key(id), 0)
  redis.call('ZADD', RUNNING, now + args.lease, id)
  return {id, 1, version, kind, tostring(index), max_job_seconds, batch_id}
end

