-- Replace a note if it is as the caller last saw it. Returns what it then is.
local name, old, new, initial = ARGV[4], ARGV[5], ARGV[6], ARGV[7]
require_job()

local current = redis.call('HGET', notes, name) or initial
if current ~= old or new == old then return current end
redis.call('HSET', notes, name, new)
return new
