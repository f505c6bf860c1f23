import { isIP } from 'node:net';
import { createRedisBackend } from 'bullmq';
import { Redis } from 'ioredis';
import type { QueueAddress } from '#protocol';
import { KEY_PREFIX } from './names.js';
import { retryDelay, type BrokerOptions, type Transport } from './transport.js';

/** A connection that owes an answer for this long is dead, and is made anew. A worker's blocks for up to 10 seconds. */
const SILENCE_MS = { command: 8000, blocking: 20_000 };

/** The number that ioredis takes from a URL. */
export function redisDatabase(url: string): number {
  const { pathname, searchParams } = new URL(url);
  return Number(pathname.slice(1) || searchParams.get('db'));
}

async function unfitnessOf(redis: Redis, url: string): Promise<string | undefined> {
  const info = await redis.info();
  if (/^(cluster_enabled:1|redis_mode:(cluster|sentinel))/m.test(info)) {
    return "it is in cluster mode or a sentinel, and a queue's keys must be on one server. Give the address of a single Redis, or of its primary.";
  }
  if (/^role:slave/m.test(info)) return "it is a read-only replica. Give the primary's address.";
  if (Number(/^redis_version:(\d+)/m.exec(info)?.[1]) < 6) return 'it is older than Redis 6. Upgrade it.';
  // ioredis would report a database that does not exist, and go on in the first.
  if (redisDatabase(url) !== 0) await redis.select(redisDatabase(url));
  await redis.eval("return redis.call('SET', KEYS[1], '', 'EX', 60)", 1, `${KEY_PREFIX}:probe`);
  return undefined;
}

/** One connection carries every queue's commands; each worker adds a blocking one of its own. */
export function redisTransport({ url, ca }: QueueAddress, { onError, onConnect, isOwner }: BrokerOptions): Transport {
  const { protocol, hostname } = new URL(url);
  const servername = isIP(hostname.replace(/^\[|\]$/g, '')) ? undefined : hostname;
  const redis = new Redis(url, {
    maxRetriesPerRequest: null,
    retryStrategy: retryDelay,
    keepAlive: 10_000,
    socketTimeout: SILENCE_MS.command,
    // After a failover the same name leads to the new primary, and this connection still to the old one.
    reconnectOnError: ({ message }) => /\bREADONLY\b/.test(message),
    disconnectTimeout: 100,
    ...(protocol === 'rediss:' && { tls: { ca, servername } }),
  });
  redis.setMaxListeners(0);
  redis.on('error', (error: Error) => onError?.(error));
  redis.on('ready', () => onConnect?.());
  // BullMQ stops listening to a worker's connection as it closes it, and ioredis would then print a stack trace.
  const duplicate = redis.duplicate.bind(redis);
  redis.duplicate = ((options) =>
    duplicate({ ...options, socketTimeout: SILENCE_MS.blocking }).on('error', () => undefined)) as typeof duplicate;
  return {
    backend: (name, options, kind) => createRedisBackend(name, { ...options, connection: redis }, kind),
    connection: redis,
    redis,
    ready: new Promise((resolve) => redis.once('ready', resolve)),
    async ping() {
      if (redis.status !== 'ready') throw new Error('Redis is not connected.');
      return isOwner ? redis.set(`${KEY_PREFIX}:probe`, '', 'EX', 60) : redis.ping();
    },
    unfitness: () => unfitnessOf(redis, url),
    close: async () => redis.disconnect(),
  };
}
