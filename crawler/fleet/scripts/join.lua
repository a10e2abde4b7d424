-- Register a worker, and make its claims agree with the nodes that it really holds (ARGV[6] on).
-- They can differ after a lost reply, an expired lease, or a restart from an older snapshot.
local description, lease = ARGV[4], ARGV[5]
require_job()

redis.call('HSET', workers, worker, description)
redis.call('HSET', turns, worker, 0)
redis.call('ZADD', deadlines, now + lease, worker)
redis.call('HDEL', flights, worker)
release_claims(worker)
for place = 6, #ARGV do
  local node = ARGV[place]
  if redis.call('SADD', visited, node) == 1 or redis.call('LREM', frontier, 1, node) == 1 then
    redis.call('HSET', claims, node, worker)
  end
end
announce('nodes')
return 1
