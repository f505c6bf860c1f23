import type { BackendFactory, IQueueBackend } from 'bullmq';
import type { Redis } from 'ioredis';

export interface BrokerOptions {
  /** Told of connection trouble, which the broker outlasts by itself. */
  onError?: (error: Error) => void;
  /** Called at the first connection and at each one after a loss, when Redis may have forgotten its jobs and users. */
  onConnect?: () => void;
  /** For the coordinator: it creates BullMQ's tables on PostgreSQL, and takes a Redis that refuses a write to be away. */
  isOwner?: boolean;
}

/** All that differs between the two backends. */
export interface Transport {
  backend: BackendFactory<IQueueBackend, object>;
  connection: object;
  redis?: Redis;
  /** Resolves once the server has been reached, however long that takes. */
  ready: Promise<void>;
  ping(): Promise<unknown>;
  /** Why the server that was reached cannot serve, if it cannot. */
  unfitness?(): Promise<string | undefined>;
  close(): Promise<void>;
}

/** Grows to two seconds, with jitter so that a hundred sites do not return in step. */
export const retryDelay = (attempt: number): number => Math.min(50 * attempt, 2000) * (0.75 + Math.random() / 4);

/** A URL without its credentials, for messages and logs. */
export function describeAddress(url: string): string {
  if (!URL.canParse(url)) return 'an invalid URL';
  const { protocol, host, pathname } = new URL(url);
  return `${protocol}//${host}${pathname}`;
}
