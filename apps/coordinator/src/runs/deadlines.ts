import { Injectable } from '@nestjs/common';
import { COORDINATOR, Store, type Transaction } from '../database/store.js';
import { Log } from '../logging/log.js';
import { Queues } from '../queues/queues.js';
import { Dispatch } from './dispatch.js';
import { pendingIn } from './exchanges.repository.js';
import { RequestsService } from './requests.service.js';
import { RunLifecycle } from './run-lifecycle.js';
import { Run } from './run.entities.js';
import { findRun, lockWaitingAt, openRuns, resumeListening, stillListening } from './runs.repository.js';

/** How long a deadline may be put off to read replies that are already queued. A site's flood cannot extend it. */
const GRACE_MS = 30_000;
/** Coordinators note every second that they can hear the sites. A longer gap than this is an outage. */
const OUTAGE_SECONDS = 5;

/** A site has until its run's deadline, counting only the time in which some coordinator could have heard it. */
@Injectable()
export class Deadlines {
  private readonly upSince = Date.now();

  constructor(
    private readonly store: Store,
    private readonly queues: Queues,
    private readonly dispatch: Dispatch,
    private readonly requests: RequestsService,
    private readonly lifecycle: RunLifecycle,
    private readonly log: Log,
  ) {}

  /** If it is too early, the sweep comes back to it. */
  async enforce(id: string): Promise<void> {
    if (!(await this.noteListening())) return;
    const run = await findRun(this.store.manager, id);
    if (run?.status !== 'collecting' || run.deadline > new Date() || (await this.hasRepliesToRead(run))) return;
    await this.store.transaction(async (tx) => {
      const locked = (await tx.lock(Run, id)) as Run;
      if (locked.deadline > new Date()) return;
      await this.lifecycle.stopWaiting(tx, locked, ({ status }) =>
        status === 'held' ? 'approval-deadline' : 'deadline',
      );
    });
  }

  /** Whether sites can be heard now. If that ends an outage, every run that it touched gets the time back. */
  async noteListening(): Promise<boolean> {
    if (!(await this.queues.broker.isReachable())) return false;
    if (await stillListening(this.store.manager, OUTAGE_SECONDS)) return true;
    await this.store.transaction(async (tx) => {
      const { from, to } = await resumeListening(tx.manager);
      if (to.getTime() - from.getTime() < 1000 * OUTAGE_SECONDS) return;
      const runs = await lockWaitingAt(tx.manager, from);
      for (const run of runs) await this.giveBack(tx, run, run.startedAt > from ? run.startedAt : from, to);
    });
    this.log.unattended('tell sites of later deadlines', this.announceExtensions());
    return true;
  }

  /** An agent holds to the deadline that was signed, so it needs a new request. */
  async announceExtensions(): Promise<void> {
    const open = await openRuns(this.store.manager);
    await this.log.each(
      'tell sites of a later deadline',
      open.filter(({ status, prepared, outages }) => status === 'collecting' && prepared && outages.length > 0),
      ({ id }) => this.store.transaction(async (tx) => this.requests.extend(tx, (await tx.lock(Run, id)) as Run)),
    );
  }

  private async giveBack(tx: Transaction, run: Run, from: Date, to: Date): Promise<void> {
    if (to <= from) return;
    const [earlier, outage] = [run.deadline, { from: from.toISOString(), to: to.toISOString() }];
    const deadline = new Date(earlier.getTime() + to.getTime() - from.getTime());
    await this.lifecycle.advance(tx, run, { deadline, outages: [...run.outages, outage] });
    await tx.audit({
      actor: COORDINATOR,
      action: 'run.extended',
      subjects: { run: run.id },
      details: { ...outage, deadline },
    });
    tx.afterCommit(() => {
      this.queues.remove('deadline', run.id, earlier);
      this.queues.add('deadline', run.id, deadline);
    });
  }

  /** A site that answered in time must not be counted out because the coordinator was busy. */
  private async hasRepliesToRead({ id, deadline }: Run): Promise<boolean> {
    if (Date.now() > Math.max(deadline.getTime(), this.upSince) + GRACE_MS) return false;
    const pending = await pendingIn(this.store.manager, id);
    return (await Promise.all(pending.map(({ siteId }) => this.dispatch.hasUnreadReplies(siteId)))).includes(true);
  }
}
