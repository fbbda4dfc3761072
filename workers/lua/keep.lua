-- Changes a record's label, or how long it is kept. Returns 1 if it is a batch that has more to settle.
local record = args.record
local owner, bytes, batch_id = unpack(redis.call('HMGET', record, 'owner', 'bytes', 'batch'))
if owner ~= args.owner then return end
local left = redis.call('PTTL', record)
remove_from_lists(record)
set_keeping(record, args.keeping)
list_record(record, now + (left >= 0 and left / 1000 or kept_seconds(record)))
if not args.keeping.keep_seconds then return end

local has_ended = not is_unfinished(batch_id and job_key(batch_id) or record)
if has_ended then start_expiry(record, bytes - RECORD_BYTES) end
if not is_batch(record) then return end

-- An item's own time stands only if it is the longer, or the table would lose that row.
local id = string.match(record, '%x+$')
for index = 0, redis.call('HGET', record, 'taken') - 1 do
  local item = job_key(item_id(id, index))
  local own_seconds = tonumber(redis.call('HGET', item, 'keep_seconds'))
  if own_seconds and has_ended then own_seconds = redis.call('TTL', item) end
  if own_seconds and own_seconds < args.keeping.keep_seconds then redis.call('HDEL', item, 'keep_seconds') end
end
return has_ended and start_settling(id)
