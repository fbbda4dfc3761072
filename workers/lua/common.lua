-- Put before every script. ARGV[1] is the script's arguments as JSON.
-- A record (a job or a dataset) is a hash, with up to three keys beside it:
--   :data     its bulky part, which outlives it while an unfinished job needs it
--   :users    the unfinished jobs that need it
--   :derived  every job made from it
local args = cjson.decode(ARGV[1])
local clock = redis.call('TIME')
local now = clock[1] + clock[2] / 1e6
local QUEUED, RUNNING, METRICS = 'sizer:jobs:queued', 'sizer:jobs:running', 'sizer:metrics'
local RECORD_BYTES = 1000 -- about what Redis spends on a record that holds nothing, such as a cancelled job
local STEP_RECORDS = 200 -- the most that one script ends or erases, since Redis answers nobody else meanwhile
local batches = {} -- filled in by batches.lua

local function job_key(id) return 'sizer:job:' .. id end
local function dataset_key(id) return 'sizer:dataset:' .. id end
local function account_key(account, part) return 'sizer:account:' .. account .. ':' .. part end

local function is_unfinished(job)
  local status = redis.call('HGET', job, 'status')
  return status == 'queued' or status == 'running'
end

-- An item is kept as its batch is. Work that has not ended is counted and listed for no less than usual.
local function kept_seconds(record)
  local seconds, batch_id = unpack(redis.call('HMGET', record, 'keep_seconds', 'batch'))
  local whole = batch_id and job_key(batch_id) or record
  seconds = tonumber(seconds or redis.call('HGET', whole, 'keep_seconds') or args.retention)
  return is_unfinished(whole) and math.max(seconds, args.retention) or seconds
end

local function set_keeping(record, keeping)
  for name, value in pairs(keeping) do
    if value == '' then redis.call('HDEL', record, name) else redis.call('HSET', record, name, value) end
  end
end

local function list_record(record, expires_at)
  redis.call('HSETNX', record, 'created_at', math.min(expires_at - args.retention, now)) -- a dataset of format 1
  add_to_lists(record, expires_at)
end

local function stored_bytes(account)
  local entries, total = account_key(account, 'records'), account_key(account, 'bytes')
  for _, entry in ipairs(redis.call('ZRANGEBYSCORE', entries, '-inf', now)) do
    redis.call('DECRBY', total, string.match(entry, '%d+$'))
    redis.call('ZREM', entries, entry)
  end
  return tonumber(redis.call('GET', total) or 0)
end

local function count_bytes(record, account, bytes, expires_at)
  local entries, total = account_key(account, 'records'), account_key(account, 'bytes')
  redis.call('HSET', record, 'bytes', bytes)
  redis.call('ZADD', entries, expires_at, record .. ' ' .. bytes)
  redis.call('INCRBY', total, bytes)
  keep_until_at_least(total, math.max(expires_at, now + 1))
  redis.call('PEXPIREAT', entries, redis.call('PEXPIRETIME', total)) -- a total without its entries never falls
  list_record(record, expires_at)
end

-- Counts a record against its account until it expires. No size means that it is gone.
local function set_stored_bytes(record, bytes, expires_at)
  local account, old = unpack(redis.call('HMGET', record, 'account', 'bytes'))
  if old and redis.call('ZREM', account_key(account, 'records'), record .. ' ' .. old) == 1 then
    redis.call('DECRBY', account_key(account, 'bytes'), old)
  end
  if bytes then count_bytes(record, account, bytes + RECORD_BYTES, expires_at or now + kept_seconds(record)) end
end

local function limit_on_new_job(request_bytes)
  if redis.call('ZCARD', QUEUED) >= args.max_queued_jobs then return 'max_queued_jobs' end
  if redis.call('SCARD', account_key(args.account, 'unfinished')) >= args.max_unfinished_jobs then
    return 'max_unfinished_jobs'
  end
  if stored_bytes(args.account) + request_bytes > args.max_stored_bytes then return 'max_stored_bytes' end
end

-- Unless a job still needs it, a record's data lasts as long as the record does.
local function settle_data(record)
  if redis.call('EXISTS', record .. ':users') == 1 then return end
  local left = redis.call('PTTL', record)
  if left == -2 then
    sweep_objects_at(record, 0)
    redis.call('DEL', record .. ':data', record .. ':derived')
  elseif left >= 0 then
    sweep_objects_at(record, now + (left + 1) / 1000)
    redis.call('PEXPIRE', record .. ':data', left)
    redis.call('PEXPIRE', record .. ':derived', left)
  end
end

local function start_expiry(record, bytes, expires_at_ms)
  expires_at_ms = expires_at_ms or math.floor(1000 * (now + kept_seconds(record)))
  set_stored_bytes(record, bytes, expires_at_ms / 1000)
  redis.call('PEXPIREAT', record, string.format('%.0f', expires_at_ms))
  settle_data(record)
end

local function release_data(record, job_id)
  redis.call('SREM', record .. ':users', job_id)
  settle_data(record)
end

-- The queue's scores lie in a band for each format, so that an earlier release's sweep passes over later ones.
local FORMAT_BAND = 1e10
local function enqueue(id, since)
  redis.call('ZADD', QUEUED, (redis.call('HGET', job_key(id), 'format_version') - 1) * FORMAT_BAND + since, id)
end

local function holds_claim(job)
  local status, claim = unpack(redis.call('HMGET', job, 'status', 'claims'))
  return status == 'running' and tonumber(claim) == args.claim
end

local function requeue(id)
  redis.call('HSET', job_key(id), 'status', 'queued', 'progress', 0)
  redis.call('ZREM', RUNNING, id)
  enqueue(id, 0)
end

local function count_outcome(kind, status, seconds)
  redis.call('HINCRBY', METRICS, 'count ' .. kind .. ' ' .. status, 1)
  if status ~= 'succeeded' then return end
  redis.call('HINCRBYFLOAT', METRICS, 'seconds ' .. kind .. ' sum', seconds)
  for _, bound in ipairs(args.buckets) do
    if seconds <= tonumber(bound) then redis.call('HINCRBY', METRICS, 'seconds ' .. kind .. ' ' .. bound, 1) end
  end
end

local function finish(id, status, bytes)
  local job = job_key(id)
  local kind, account, started, idempotency, batch_id =
    unpack(redis.call('HMGET', job, 'kind', 'account', 'started_at', 'idempotency', 'batch'))
  redis.call('HSET', job, 'status', status, 'finished_at', now)
  redis.call('HDEL', job, 'request')
  redis.call('ZREM', QUEUED, id)
  redis.call('ZREM', RUNNING, id)
  redis.call('SREM', account_key(account, 'unfinished'), id)
  start_expiry(job, bytes)
  if idempotency then redis.call('EXPIRE', idempotency, args.retention) end
  count_outcome(kind, status, now - (started or now))
  if kind == 'batch' then
    batches.close(id)
  else
    for _, record in ipairs(cjson.decode(redis.call('HGET', job, 'uses'))) do release_data(record, id) end
  end
  if batch_id then
    batches.count_item(batch_id, id, status) -- no API is woken for each item: whoever waits for one also polls
  else
    redis.pcall('PUBLISH', 'sizer:jobs:ended', id) -- only a hint, and a user may lack the right to it
  end
end
