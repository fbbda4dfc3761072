-- Puts back one record of a backup, with its place in the queue, its account and the records that it uses.
-- From ARGV[2] come the record's `args.field_count` fields as name, value, and then its staged parts.
local record, id = args.record, string.match(args.record, '[^:]+$')
attach_parts(record, 2 + 2 * args.field_count)
for index = 2, 2 * args.field_count, 2 do redis.call('HSET', record, ARGV[index], ARGV[index + 1]) end
if args.field_count == 0 then return end -- deleted, but an unfinished job still needs its data

local account, bytes, uses, created, idempotency, batch_id =
  unpack(redis.call('HMGET', record, 'account', 'bytes', 'uses', 'created_at', 'idempotency', 'batch'))
local unfinished = is_unfinished(record)
count_bytes(record, account, bytes or 0, args.expires_at_ms and args.expires_at_ms / 1000 or now + kept_seconds(record))
if idempotency then redis.call('SET', idempotency, id) end
if unfinished and is_batch(record) then
  enlist(id)
  redis.call('SADD', account_key(account, 'unfinished'), id)
elseif unfinished then
  if redis.call('HGET', record, 'status') == 'running' then redis.call('HINCRBY', record, 'attempts', -1) end
  redis.call('HSET', record, 'status', 'queued', 'progress', 0)
  enqueue(id, created)
  if not batch_id then redis.call('SADD', account_key(account, 'unfinished'), id) end
elseif args.expires_at_ms then
  local expiry = string.format('%.0f', args.expires_at_ms)
  redis.call('PEXPIREAT', record, expiry)
  if idempotency then redis.call('PEXPIREAT', idempotency, expiry) end
  if not args.is_needed then settle_data(record) end
elseif batch_id and not is_unfinished(job_key(batch_id)) then -- copied before its batch was settled
  start_expiry(record, bytes - RECORD_BYTES)
end
for _, used in ipairs(cjson.decode(uses or '[]')) do
  redis.call('SADD', used .. ':derived', id)
  if unfinished then
    redis.call('SADD', used .. ':users', id)
    redis.call('PERSIST', used .. ':data')
  else
    local left = redis.call('PTTL', used)
    if left ~= -1 then redis.call('PEXPIRE', used .. ':derived', math.max(left, 0)) end
  end
end
