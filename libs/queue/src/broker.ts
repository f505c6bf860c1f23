import { withBackend, type Job, type JobsOptions, type Queue, type Worker, type WorkerOptions } from 'bullmq';
import type { Redis } from 'ioredis';
import { InputError, TributaryError } from '#common';
import type { QueueAddress } from '#protocol';
import { KEY_PREFIX, type Envelope, type MessageKind, type QueueName } from './names.js';
import { postgresTransport } from './postgres-transport.js';
import { redisTransport } from './redis-transport.js';
import { describeAddress, type BrokerOptions, type Transport } from './transport.js';

/** PostgreSQL keeps the record, so a finished job is dropped, which also lets its id be sent again. */
const JOB_DEFAULTS: JobsOptions = {
  attempts: 8,
  backoff: { type: 'exponential', delay: 250, jitter: 0.25 },
  removeOnComplete: true,
  removeOnFail: true,
};

/** A killed worker's job returns in 10 to 20 seconds. Handlers must keep long work off the event loop. */
const WORKER_DEFAULTS = { lockDuration: 10_000, stalledInterval: 5000, maxStalledCount: 10, runRetryDelay: 500 };

export type WorkOptions = Partial<Omit<WorkerOptions, 'connection' | 'prefix'>>;

export interface Consumer {
  /** Lets running jobs finish, for a few seconds at most. */
  close(): Promise<void>;
}

function within<T>(milliseconds: number, work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout;
  const late = new Promise<never>((_resolve, reject) => {
    timer = setTimeout(() => reject(new Error('no answer in time')), milliseconds);
  });
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}

function openTransport(address: QueueAddress, options: BrokerOptions): Transport {
  const protocol = URL.canParse(address.url) ? new URL(address.url).protocol : '';
  if (/^rediss?:$/.test(protocol)) return redisTransport(address, options);
  if (/^postgres(ql)?:$/.test(protocol)) return postgresTransport(address, options);
  throw new InputError('invalid-queue-url', 'A queue URL must start with redis://, rediss:// or postgres://.');
}

/** BullMQ queues and workers on one server, Redis or PostgreSQL. It connects in the background, and again for ever. */
export class Broker {
  private readonly transport: Transport;
  private readonly classes: ReturnType<typeof withBackend>;
  private readonly queues = new Map<string, Queue>();
  private readonly consumers = new Set<Consumer>();
  private lastError?: Error;
  private closing?: Promise<void>;

  constructor(
    readonly address: QueueAddress,
    private readonly options: BrokerOptions = {},
  ) {
    this.transport = openTransport(address, { ...options, onError: (error) => this.report(error) });
    this.classes = withBackend(this.transport.backend) as ReturnType<typeof withBackend>;
  }

  get isClosing(): boolean {
    return this.closing !== undefined;
  }

  /** The client, on the Redis backend. */
  get redis(): Redis | undefined {
    return this.transport.redis;
  }

  /** Waits for the first connection: for ever, or with a limit after which it says what stands in the way. */
  async ready(milliseconds?: number): Promise<void> {
    if (milliseconds === undefined) return this.transport.ready;
    await within(milliseconds, this.transport.ready).catch((late: Error) => {
      const error: NodeJS.ErrnoException = this.lastError ?? late;
      const where = describeAddress(this.address.url);
      throw new TributaryError('queue-unreachable', `Cannot use the queue at ${where}: ${error.message || error.code}`);
    });
  }

  /** Refuses a server that answers, and yet could not carry a queue. */
  async assertFit(milliseconds: number): Promise<void> {
    const fault = await within(milliseconds, Promise.resolve(this.transport.unfitness?.())).catch(
      ({ message }: Error) => `it refused a trial of the queue: ${message}`,
    );
    if (fault)
      throw new TributaryError('queue-unfit', `Cannot use the queue at ${describeAddress(this.address.url)}: ${fault}`);
  }

  async isReachable(milliseconds = 1000): Promise<boolean> {
    return within(milliseconds, this.transport.ping()).then(
      () => true,
      () => false,
    );
  }

  /** For a caller who cannot wait for the server to come back. */
  promptly<T>(work: () => Promise<T>, milliseconds = 5000): Promise<T> {
    const { redis } = this;
    return redis && redis.status !== 'ready'
      ? Promise.reject(new Error('Redis is not connected.'))
      : within(milliseconds, work());
  }

  /** While the server is away, calls on a queue wait (Redis) or fail (PostgreSQL). */
  queue<Data>(name: QueueName<Data>): Queue<Data> {
    let queue = this.queues.get(name);
    if (!queue) {
      queue = new this.classes.Queue(name, {
        connection: this.transport.connection,
        prefix: KEY_PREFIX,
        defaultJobOptions: JOB_DEFAULTS,
        streams: { events: { maxLen: 100 } },
      }) as unknown as Queue;
      this.queues.set(
        name,
        queue.on('error', (error) => this.report(error)),
      );
    }
    return queue as Queue<Data>;
  }

  /** Adds a signed message, unless a job with this id is still in the queue. An id holds no colon. */
  async send(
    name: QueueName<Envelope>,
    kind: MessageKind,
    jobId: string,
    message: unknown,
    options: JobsOptions = {},
  ): Promise<void> {
    await this.queue(name).add(kind, { message: JSON.stringify(message) }, { ...options, jobId });
  }

  /** A handler that throws is tried again. The queue learns only that it failed: `onError` gets the error itself. */
  work<Data>(name: QueueName<Data>, handler: (job: Job<Data>) => Promise<void>, options: WorkOptions = {}): Consumer {
    const running = new Set<Promise<void>>();
    const guarded = async (job: Job<Data>): Promise<void> => {
      const work = (async () => handler(job))();
      running.add(work);
      try {
        await work;
      } catch (error) {
        this.report(error as Error);
        // BullMQ stores the message and stack where the other side can read them, and either may quote a row.
        const { name } = error as Error;
        throw Object.assign(new Error('failed'), { stack: 'failed' }, name === 'UnrecoverableError' && { name });
      } finally {
        running.delete(work);
      }
    };
    const settings = { ...WORKER_DEFAULTS, ...options, connection: this.transport.connection, prefix: KEY_PREFIX };
    const worker = new this.classes.Worker(name, guarded, settings) as unknown as Worker;
    worker.on('error', (error) => this.report(error));

    const consumer: Consumer = {
      close: async () => {
        if (!this.consumers.delete(consumer)) return;
        // A gentle close waits for the server, so it is tried only while the server answers.
        if (await this.isReachable()) await within(5000, worker.pause()).catch(() => undefined);
        await within(1000, Promise.allSettled(running)).catch(() => undefined);
        await within(1000, worker.close(true)).catch(() => undefined);
      },
    };
    this.consumers.add(consumer);
    return consumer;
  }

  close(): Promise<void> {
    return (this.closing ??= (async () => {
      await Promise.all([...this.consumers].map((consumer) => consumer.close()));
      await within(1000, Promise.all([...this.queues.values()].map((queue) => queue.close()))).catch(() => undefined);
      await within(2000, this.transport.close()).catch(() => undefined);
    })());
  }

  private report(error: Error): void {
    // Every queue on the shared connection passes the same error on.
    if (this.closing || error === this.lastError) return;
    this.lastError = error;
    this.options.onError?.(error);
  }
}
