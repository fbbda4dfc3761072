-- Deletes a record, and if asked every job made from it, however indirectly.
local function erase(record, with_results)
  local derived = with_results and redis.call('SMEMBERS', record .. ':derived') or {}
  if redis.call('EXISTS', record) == 1 then
    if is_unfinished(record) then finish(string.match(record, '[^:]+$'), 'cancelled', 0) end
    for _, id in ipairs(batches.on_erase(record)) do table.insert(derived, id) end
    set_stored_bytes(record, nil)
    remove_from_lists(record)
    redis.call('DEL', record)
  end
  for _, id in ipairs(derived) do
    -- A batch loses only the items that need the record: those that have run, and by this those still to run.
    if is_batch(job_key(id)) then redis.call('SREM', record .. ':users', id) else erase(job_key(id), true) end
  end
  settle_data(record)
end

if redis.call('HGET', args.record, 'owner') ~= args.owner then return 0 end
erase(args.record, args.with_results)
return 1
