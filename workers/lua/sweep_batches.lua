-- Catches up with endings that went uncounted: those written by a release that knows no batches, and those that
-- a backup copied after it had copied their batch. Returns 0 unless batches have work for a slot.
for _, batch_id in ipairs(redis.call('HKEYS', UNFINISHED_BATCHES)) do
  for id in pairs(open_items(job_key(batch_id))) do
    if not is_unfinished(job_key(id)) then
      batches.count_item(batch_id, id, redis.call('HGET', job_key(id), 'status') or 'erased')
    end
  end
  if not is_unfinished(job_key(batch_id)) then batches.close(batch_id) end
end
-- Settling goes on from here, slowly, while every slot is busy or batches are paused.
local settling = redis.call('HRANDFIELD', SETTLING_BATCHES)
if settling then settle_batch(settling) end
return redis.call('EXISTS', WAITING_ACCOUNTS, SETTLING_BATCHES)
