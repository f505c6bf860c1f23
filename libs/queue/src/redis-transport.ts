import { isIP } from 'node:net';
import { createRedisBackend } from 'bullmq';
import { Redis } from 'ioredis';
import type { QueueAddress } from '#protocol';
import { retryDelay, type BrokerOptions, type Transport } from './transport.js';

/** One connection carries every queue's commands; each worker adds a blocking one of its own. */
export function redisTransport({ url, ca }: QueueAddress, { onError, onConnect }: BrokerOptions): Transport {
  const { protocol, hostname } = new URL(url);
  const servername = isIP(hostname.replace(/^\[|\]$/g, '')) ? undefined : hostname;
  const redis = new Redis(url, {
    maxRetriesPerRequest: null,
    retryStrategy: retryDelay,
    keepAlive: 10_000,
    disconnectTimeout: 100,
    ...(protocol === 'rediss:' && { tls: { ca, servername } }),
  });
  redis.setMaxListeners(0);
  redis.on('error', (error: Error) => onError?.(error));
  redis.on('ready', () => onConnect?.());
  // BullMQ stops listening to a worker's connection as it closes it, and ioredis would then print a stack trace.
  const duplicate = redis.duplicate.bind(redis);
  redis.duplicate = ((options) => duplicate(options).on('error', () => undefined)) as typeof duplicate;
  return {
    backend: (name, options, kind) => createRedisBackend(name, { ...options, connection: redis }, kind),
    connection: redis,
    redis,
    ready: new Promise((resolve) => redis.once('ready', resolve)),
    ping: () => (redis.status === 'ready' ? redis.ping() : Promise.reject(new Error('Redis is not connected.'))),
    close: async () => redis.disconnect(),
  };
}
