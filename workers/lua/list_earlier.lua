-- One step of adding to an account's lists what a release with no lists stored. Returns the scan's cursor.
local entries, done = account_key(args.account, 'records'), account_key(args.account, 'listed')
if redis.call('EXISTS', done) == 1 or redis.call('EXISTS', entries) == 0 then return '0' end
local cursor, found = unpack(redis.call('ZSCAN', entries, args.cursor, 'COUNT', 500))
for index = 1, #found, 2 do
  local record, expires_at = string.match(found[index], '^%S+'), tonumber(found[index + 1])
  if redis.call('HGET', record, 'format_version') == '1' then list_record(record, expires_at) end
end
-- An API of that release may still be running, so look again later.
if cursor == '0' then redis.call('SET', done, 1, 'EX', math.min(args.retention, 24 * 3600)) end
return cursor
