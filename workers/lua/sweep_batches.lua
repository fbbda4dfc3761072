-- Catches up with endings that went uncounted: those written by a release that knows no batches, and those that
-- a backup copied after it had copied their batch. Returns 1 if any item is waiting for a slot.
for _, batch_id in ipairs(redis.call('HKEYS', UNFINISHED_BATCHES)) do
  for id in pairs(open_items(job_key(batch_id))) do
    if not is_unfinished(job_key(id)) then count_item(batch_id, id, redis.call('HGET', job_key(id), 'status') or 'erased') end
  end
  if not is_unfinished(job_key(batch_id)) then close_batch(batch_id) end
end
return redis.call('EXISTS', WAITING_ACCOUNTS)
