import { setTimeout as sleep } from 'node:timers/promises';
import { isOutage } from '#postgres';
import { Broker, coordinatorQueue, type Consumer, type QueueName } from '#queue';
import type { Config } from '../config.js';
import type { Identity } from '../identity/identity.js';
import type { Log } from '../logging/log.js';

/** Long jobs have a queue of their own, so that they never hold up a deadline or a tick. */
const LANES = { prepare: 'fits', compute: 'fits', deadline: 'timers', tick: 'timers', webhook: 'webhooks' } as const;

export type JobName = keyof typeof LANES;
type Lane = (typeof LANES)[JobName];

/** A job only names a row. Its handler reads what to do from PostgreSQL, so a repeated or forged job does no harm. */
interface JobData {
  id: string;
}
export type Handlers = Record<JobName, (id: string) => Promise<void>>;

const OUTAGE_PAUSE_MS = 1000;

/** The connection to the queue server, and the jobs that coordinators share through it. */
export class Queues {
  readonly broker: Broker;
  private onReconnect?: () => void;

  constructor(
    private readonly config: Config,
    private readonly identity: Identity,
    private readonly log: Log,
  ) {
    this.broker = new Broker(config.queue, {
      isOwner: true,
      onError: (error) => log.trouble('trouble with the queue or one of its jobs', error),
      onConnect: () => this.onReconnect?.(),
    });
  }

  work(handlers: Handlers, concurrency: Record<Lane, number>, onReconnect: () => void): void {
    this.onReconnect = onReconnect;
    for (const lane of new Set(Object.values(LANES))) {
      this.consume(this.nameOf(lane), concurrency[lane], async (name, data) => {
        if (Object.hasOwn(handlers, name)) await handlers[name as JobName](data.id);
      });
    }
  }

  /** A job waits out an outage of the database where it is, so that it keeps its turn and spends none of its attempts. */
  consume<Data>(
    queue: QueueName<Data>,
    concurrency: number,
    handle: (name: string, data: Data) => Promise<void>,
  ): Consumer {
    const lockDuration = this.config.jobLockSeconds * 1000;
    const options = { concurrency, lockDuration, stalledInterval: lockDuration / 2 };
    const outlast = async (name: string, data: Data): Promise<void> => {
      for (;;) {
        try {
          return await handle(name, data);
        } catch (error) {
          if (!isOutage(error) || this.broker.isClosing) throw error;
          this.log.trouble('a job waits for the database', error);
          await sleep(OUTAGE_PAUSE_MS);
        }
      }
    };
    return this.broker.work(queue, (job) => outlast(job.name, job.data), options);
  }

  /** Does nothing if the job is already queued. It never waits: what the queue loses, the sweep adds again. */
  add(name: Exclude<JobName, 'compute'>, id: string, at?: Date): void {
    this.enqueue(name, id, jobIdOf(name, id, at), at && Math.max(0, at.getTime() - Date.now()));
  }

  /** Each round has a job of its own, since it may end before the job that began it has left the queue. */
  addCompute({ id, round }: { id: string; round: number }): void {
    this.enqueue('compute', id, `compute-${id}-${round}`);
  }

  remove(name: JobName, id: string, at?: Date): void {
    this.log.unattended(
      `remove a ${name} job`,
      this.broker.queue(this.nameOf(LANES[name])).remove(jobIdOf(name, id, at)),
    );
  }

  /** Release 0.1 left BullMQ to work out a schedule's ticks, which it gets wrong around some changes of the clock. */
  async removeJobSchedulers(): Promise<void> {
    const timers = this.broker.queue(this.nameOf(LANES.tick));
    await this.broker.promptly(async () => {
      for (const { key } of await timers.getJobSchedulers()) await timers.removeJobScheduler(key);
    });
  }

  private enqueue(name: JobName, id: string, jobId: string, delay?: number): void {
    const job = this.broker.queue(this.nameOf(LANES[name])).add(name, { id }, { jobId, delay });
    this.log.unattended(`queue a ${name} job`, job);
  }

  private nameOf(lane: Lane): QueueName<JobData> {
    return coordinatorQueue(this.identity.keyId, lane);
  }
}

function jobIdOf(name: JobName, id: string, at?: Date): string {
  return at ? `${name}-${id}-${at.getTime()}` : `${name}-${id}`;
}
