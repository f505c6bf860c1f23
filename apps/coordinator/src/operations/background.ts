import { Inject, Injectable } from '@nestjs/common';
import { isOutage } from '#postgres';
import { CONFIG, type Config } from '../config.js';
import { Notifications } from '../database/notifications.js';
import { Store } from '../database/store.js';
import { FIT_THREADS } from '../fitting/fit-pool.js';
import { Log } from '../logging/log.js';
import { Queues, type Handlers } from '../queues/queues.js';
import { Deadlines } from '../runs/deadlines.js';
import { Dispatch } from '../runs/dispatch.js';
import { RunLifecycle } from '../runs/run-lifecycle.js';
import { RunSteps } from '../runs/run-steps.js';
import { openRuns } from '../runs/runs.repository.js';
import { SchedulesService } from '../schedules/schedules.service.js';
import { QueueAccess } from '../sites/queue-access.js';
import { SiteInboxes } from '../sites/site-inboxes.js';
import { WebhooksService } from '../webhooks/webhooks.service.js';

const MILLISECONDS = { queueWait: 10_000, beat: 1000, stuck: 20_000 };

/**
 * The workers, and the sweep. Events drive every run. The sweep is for after a fault: it makes the queue agree with
 * PostgreSQL again, whatever was lost and whoever crashed.
 */
@Injectable()
export class Background {
  private timers: NodeJS.Timeout[] = [];
  private sweeping = false;
  private beating = false;
  /** When the first sweep began that has not yet got through. */
  private behindSince?: number;
  private stopped = false;
  /** Connections to the queue so far, and how many of them a sweep has made good. Each may be to an empty Redis. */
  private connections = 1;
  private restored = 0;

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly store: Store,
    private readonly notifications: Notifications,
    private readonly queues: Queues,
    private readonly access: QueueAccess,
    private readonly inboxes: SiteInboxes,
    private readonly dispatch: Dispatch,
    private readonly lifecycle: RunLifecycle,
    private readonly steps: RunSteps,
    private readonly deadlines: Deadlines,
    private readonly schedules: SchedulesService,
    private readonly webhooks: WebhooksService,
    private readonly log: Log,
  ) {}

  async connect(): Promise<void> {
    await Promise.all([this.queues.broker.ready(MILLISECONDS.queueWait), this.notifications.start()]);
    await this.queues.broker.assertFit(MILLISECONDS.queueWait);
    await this.access.assertPermitted();
  }

  start(): void {
    const handlers: Handlers = {
      prepare: (id) => this.steps.prepare(id),
      compute: (id) => this.steps.compute(id),
      deadline: (id) => this.deadlines.enforce(id),
      tick: (id) => this.schedules.fire(id),
      webhook: (id) => this.webhooks.deliver(id),
    };
    this.queues.work(handlers, { fits: FIT_THREADS, timers: 4, webhooks: 4 }, () => {
      this.log.info({}, 'reconnected to the queue');
      this.connections++;
      this.sweep();
    });
    this.notifications.subscribe('sites', () =>
      this.log.unattended("open the sites' queues", this.inboxes.reconcile()),
    );
    this.timers = [
      setInterval(() => this.sweep(), this.config.sweepSeconds * 1000),
      setInterval(() => this.beat(), MILLISECONDS.beat),
    ];
    this.beat();
    this.sweep();
  }

  get isStuck(): boolean {
    return Date.now() - (this.behindSince ?? Infinity) > MILLISECONDS.stuck;
  }

  stop(): void {
    this.stopped = true;
    this.timers.forEach(clearInterval);
    this.inboxes.close();
  }

  /** It also takes up a sweep that an outage cut short, without waiting for the next. */
  private beat(): void {
    if (this.beating) return;
    this.beating = true;
    this.deadlines
      .noteListening()
      .then(
        (isListening) => isListening && this.behindSince !== undefined && this.sweep(),
        (error: unknown) => this.stopped || this.log.trouble('could not reach the database', error),
      )
      .finally(() => (this.beating = false));
  }

  private sweep(): void {
    if (this.sweeping || this.stopped) return;
    this.sweeping = true;
    this.behindSince ??= Date.now();
    const { connections } = this;
    void this.reconcile(this.restored < connections).then((complete) => {
      this.sweeping = false;
      if (complete) this.restored = connections;
      if (this.connections > connections) this.sweep();
    });
  }

  /** One part's failure does not hold up the others, unless it is an outage. Returns whether all were done. */
  private async reconcile(afterLoss: boolean): Promise<boolean> {
    if (!(await this.queues.broker.isReachable())) return false;
    const parts: Record<string, () => Promise<void>> = {
      'update the Redis users': () => this.access.reconcile({ rewrite: afterLoss }),
      "open the sites' queues": () => this.inboxes.reconcile(),
      'stop waiting for revoked sites': () => this.lifecycle.stopWaitingForRevokedSites(),
      'tell sites of later deadlines': () => this.deadlines.announceExtensions(),
      'queue open runs': () => this.requeueRuns(),
      'send requests again': () => (afterLoss ? this.dispatch.resendAll() : this.dispatch.resendDue()),
      'fire overdue schedules': () => this.schedules.fireOverdue(),
      ...(afterLoss && { 'set the schedules': () => this.schedules.restoreTimers() }),
      'queue webhooks': () => this.webhooks.requeueDue(),
    };
    let complete = true;
    for (const [what, part] of Object.entries(parts)) {
      if (this.stopped) return false;
      try {
        await part();
      } catch (error) {
        complete = false;
        if (!this.stopped) this.log.trouble(`could not ${what}`, error);
        if (isOutage(error)) return false;
      }
    }
    this.behindSince = undefined;
    return complete;
  }

  private async requeueRuns(): Promise<void> {
    const open = await openRuns(this.store.manager);
    for (const { id, round, status, prepared, deadline } of open) {
      if (status === 'computing') this.queues.addCompute({ id, round });
      else if (deadline <= new Date()) this.queues.add('deadline', id, deadline);
      else if (!prepared) this.queues.add('prepare', id);
    }
  }
}
