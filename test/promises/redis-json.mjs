// A Redis database as JSON, which loads into any version of Redis: {key: {type: value}}.
const TYPES = {
  string: { read: (redis, key) => redis.get(key), write: (batch, key, text) => batch.set(key, text) },
  hash: { read: (redis, key) => redis.hgetall(key), write: (batch, key, fields) => batch.hset(key, fields) },
  list: { read: (redis, key) => redis.lrange(key, 0, -1), write: (batch, key, items) => batch.rpush(key, items) },
  set: { read: (redis, key) => redis.smembers(key), write: (batch, key, items) => batch.sadd(key, items) },
  zset: {
    async read(redis, key) {
      const members = await redis.zrange(key, 0, -1);
      return Promise.all(members.map(async (member) => [await redis.zscore(key, member), member]));
    },
    write: (batch, key, pairs) => batch.zadd(key, pairs.flat()),
  },
  stream: {
    read: (redis, key) => redis.xrange(key, '-', '+'),
    write: (batch, key, entries) => entries.map(([id, fields]) => batch.xadd(key, id, fields)),
  },
};

/** Leaves out the keys that expire, such as a dead worker's locks: they are gone by the time of an upgrade. */
export async function dumpRedis(redis) {
  const dump = {};
  for (const key of (await redis.keys('*')).sort()) {
    const type = await redis.type(key);
    if ((await redis.pttl(key)) === -1) dump[key] = { [type]: await TYPES[type].read(redis, key) };
  }
  return dump;
}

export async function loadRedis(redis, dump) {
  const batch = redis.multi();
  for (const [key, typed] of Object.entries(dump)) {
    for (const [type, value] of Object.entries(typed)) TYPES[type].write(batch, key, value);
  }
  for (const [error] of await batch.exec()) if (error) throw error;
}
