-- Changes a record's label, or how long it is kept.
local record = args.record
local owner, bytes, batch_id = unpack(redis.call('HMGET', record, 'owner', 'bytes', 'batch'))
if owner ~= args.owner then return end
local left = redis.call('PTTL', record)
remove_from_lists(record)
set_keeping(record, args.keeping)
list_record(record, now + (left >= 0 and left / 1000 or kept_seconds(record)))
if not args.keeping.keep_seconds or is_unfinished(batch_id and job_key(batch_id) or record) then return end

start_expiry(record, bytes - RECORD_BYTES)
for index = 0, (is_batch(record) and redis.call('HGET', record, 'taken') or 0) - 1 do
  local item = job_key(item_id(string.match(record, '%x+$'), index))
  if redis.call('HEXISTS', item, 'keep_seconds') == 0 then expire_item(item) end
end
