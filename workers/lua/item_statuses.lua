-- The first letter of the status of each item from args.first to before args.stop; 'e' for one that is erased.
local letters = {}
for index = args.first, args.stop - 1 do
  table.insert(letters, string.sub(redis.call('HGET', job_key(item_id(args.id, index)), 'status') or 'erased', 1, 1))
end
return table.concat(letters)
