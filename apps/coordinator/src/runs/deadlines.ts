import { Injectable } from '@nestjs/common';
import { In } from 'typeorm';
import { Store } from '../database/store.js';
import { Dispatch } from './dispatch.js';
import { RunLifecycle } from './run-lifecycle.js';
import { Run, RunStudy } from './run.entities.js';

/** How long a deadline may be put off to read replies that are already queued. A site's flood cannot extend it. */
const GRACE_MS = 30_000;

@Injectable()
export class Deadlines {
  private readonly upSince = Date.now();

  constructor(
    private readonly store: Store,
    private readonly dispatch: Dispatch,
    private readonly lifecycle: RunLifecycle,
  ) {}

  /** If it is too early, the sweep comes back to it. */
  async enforce(id: string): Promise<void> {
    const run = await this.store.manager.findOneBy(Run, { id, status: 'collecting' });
    if (!run || run.deadline > new Date() || (await this.hasRepliesToRead(run))) return;
    await this.store.transaction(async (tx) => {
      const locked = (await tx.lock(Run, id)) as Run;
      await this.lifecycle.stopWaiting(tx, locked, ({ status }) =>
        status === 'held' ? 'approval-deadline' : 'deadline',
      );
    });
  }

  /** A site that answered in time must not be counted out because the coordinator was down or busy. */
  private async hasRepliesToRead({ id, deadline }: Run): Promise<boolean> {
    if (Date.now() > Math.max(deadline.getTime(), this.upSince) + GRACE_MS) return false;
    const pending = await this.store.manager.findBy(RunStudy, { runId: id, status: In(['waiting', 'held']) });
    return (await Promise.all(pending.map(({ siteId }) => this.dispatch.hasUnreadReplies(siteId)))).includes(true);
  }
}
