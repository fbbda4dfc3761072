-- Deletes a record, a batch's items with it, and if asked every job made from it, however indirectly.
-- One run deletes at most STEP_RECORDS. The record itself goes last, so an erase that is cut short can be repeated.
-- Returns 'more' if it must be run again, 'erased' when done, and nothing if the owner has no such record.
local erased_records = 0
local erase -- it and the next two functions return false when this run may delete no more

local function erase_items(batch, batch_id)
  local first, taken = unpack(redis.call('HMGET', batch, 'first_unerased', 'taken'))
  for index = first or 0, taken - 1 do
    if not erase(job_key(item_id(batch_id, index)), true) then
      redis.call('HSET', batch, 'first_unerased', index)
      return false
    end
  end
  return true
end

local function erase_derived(record)
  for _, id in ipairs(redis.call('SRANDMEMBER', record .. ':derived', STEP_RECORDS)) do
    if is_batch(job_key(id)) then
      -- The batch stays. Its items that have used the record are erased, and those still to run will not find it.
      redis.call('SREM', record .. ':users', id)
    elseif not erase(job_key(id), true) then
      return false
    end
    redis.call('SREM', record .. ':derived', id)
  end
  return redis.call('EXISTS', record .. ':derived') == 0
end

function erase(record, with_results)
  if erased_records >= STEP_RECORDS then return false end
  local id = string.match(record, '[^:]+$')
  if is_unfinished(record) then finish(id, 'cancelled', 0) end
  if is_batch(record) and not erase_items(record, id) then return false end
  if with_results and not erase_derived(record) then return false end
  if redis.call('EXISTS', record) == 1 then
    count_erased_item(record, id)
    set_stored_bytes(record, nil)
    remove_from_lists(record)
    redis.call('DEL', record)
  end
  settle_data(record)
  erased_records = erased_records + 1
  return true
end

if redis.call('HGET', args.record, 'owner') ~= args.owner then return nil end
return erase(args.record, args.with_results) and 'erased' or 'more'
