import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { In } from 'typeorm';
import type { RunFailure } from '#api';
import { COORDINATOR, Store, type Transaction } from '../database/store.js';
import { Log } from '../logging/log.js';
import { Metrics } from '../operations/metrics.js';
import { PlanVersion } from '../plans/plan-version.entity.js';
import { Queues } from '../queues/queues.js';
import { Site } from '../sites/site.entity.js';
import { WebhooksService } from '../webhooks/webhooks.service.js';
import { Dispatch } from './dispatch.js';
import { reasonOf, type Absence } from './reasons.js';
import { runSummary } from './run-views.js';
import { PENDING, Run, RunStudy } from './run.entities.js';
import { runsAwaitingRevokedSites, studiesOf } from './runs.repository.js';

interface Terms {
  quorum?: number | null;
  deadlineSeconds: number;
  scheduleId?: string;
  tick?: Date;
}

const MOST_REASONS = 10;

/** `collecting → computing → succeeded | failed | cancelled`. Whoever passes a run in holds its lock. */
@Injectable()
export class RunLifecycle {
  constructor(
    private readonly store: Store,
    private readonly queues: Queues,
    private readonly dispatch: Dispatch,
    private readonly webhooks: WebhooksService,
    private readonly metrics: Metrics,
    private readonly log: Log,
  ) {}

  async start(tx: Transaction, plan: PlanVersion, terms: Terms, actor: string): Promise<Run> {
    // An erasure of the plan either sees this run and cancels it, or is over before the run reads the plan.
    await tx.takeTurn(`plan:${plan.name}`);
    const id = randomUUID();
    const studies = await this.studiesFor(tx, id, plan);
    const startedAt = new Date();
    const quorum = Math.min(terms.quorum ?? Infinity, studies.length);
    const deadline = new Date(startedAt.getTime() + terms.deadlineSeconds * 1000);
    await tx.insert(Run, {
      id,
      planVersionId: plan.id,
      status: 'collecting',
      prepared: false,
      revision: 0,
      attempts: 0,
      quorum,
      deadline,
      startedAt,
      startedBy: actor,
      scheduleId: terms.scheduleId,
      tick: terms.tick,
      studyCount: studies.length,
      pendingCount: studies.filter(({ status }) => status === 'preparing').length,
      releasedCount: 0,
    });
    if (studies.length > 0) await tx.insert(RunStudy, studies);
    await tx.audit({
      actor,
      action: 'run.started',
      subjects: { run: id, plan: plan.name, schedule: terms.scheduleId },
      hashes: { plan: plan.hash },
      details: { version: plan.version, quorum, deadline, tick: terms.tick },
    });

    const run = await tx.manager.findOneByOrFail(Run, { id });
    await this.advance(tx, run);
    if (run.status === 'collecting') {
      tx.afterCommit(() => {
        this.queues.add('prepare', id);
        this.queues.add('deadline', id, deadline);
      });
    }
    return run;
  }

  /** Saves a change, and moves on if the quorum is out of reach or nobody is left to wait for. */
  async advance(tx: Transaction, run: Run, changes: Partial<Run> = {}): Promise<void> {
    const { pendingCount, releasedCount, quorum } = { ...run, ...changes };
    const ready = pendingCount === 0 && releasedCount >= quorum;
    await this.save(tx, run, ready ? { ...changes, status: 'computing', attempts: 0 } : changes);
    if (releasedCount + pendingCount < quorum) return this.fail(tx, run, await this.quorumFailure(tx, run));
    if (!ready) return;
    await tx.audit({
      actor: COORDINATOR,
      action: 'run.collected',
      subjects: { run: run.id },
      details: { releasedCount },
    });
    tx.afterCommit(() => this.queues.add('compute', run.id));
  }

  /** Gives up on some of the studies that are still pending. */
  async stopWaiting(tx: Transaction, run: Run, why: (study: RunStudy) => Absence | undefined): Promise<void> {
    const dropped = await this.markMissing(tx, run, why);
    for (const { study, siteId, code } of dropped) {
      const subjects = { run: run.id, site: siteId, study };
      await tx.audit({ actor: COORDINATOR, action: 'study.missed', subjects, details: { code } });
    }
    if (dropped.length > 0) await this.advance(tx, run, { pendingCount: run.pendingCount - dropped.length });
  }

  /** Apart from the revocation itself, because a run's lock must be taken before a site's. */
  async stopWaitingForRevokedSites(): Promise<void> {
    await this.log.each(
      'stop waiting for a revoked site',
      await runsAwaitingRevokedSites(this.store.manager),
      ({ id, sites }) =>
        this.store.transaction(async (tx) => {
          const run = await tx.lock(Run, id);
          if (run)
            await this.stopWaiting(tx, run, ({ siteId }) => (sites.includes(siteId) ? 'site-revoked' : undefined));
        }),
    );
  }

  async fail(tx: Transaction, run: Run, failure: RunFailure): Promise<void> {
    const { name } = await this.end(tx, run, { status: 'failed', failure });
    const details = { code: failure.code, variable: failure.variable };
    await tx.audit({ actor: COORDINATOR, action: 'run.failed', subjects: { run: run.id, plan: name }, details });
  }

  async cancel(tx: Transaction, run: Run, actor: string): Promise<void> {
    const { name } = await this.end(tx, run, { status: 'cancelled' });
    await tx.audit({ actor, action: 'run.cancelled', subjects: { run: run.id, plan: name } });
  }

  /** The caller writes the audit entry, for which it gets the run's plan. */
  async end(tx: Transaction, run: Run, outcome: Partial<Run> & Pick<Run, 'status'>): Promise<PlanVersion> {
    if (run.pendingCount > 0) await this.markMissing(tx, run, () => 'run-ended');
    const endedAt = new Date();
    await this.save(tx, run, { ...outcome, pendingCount: 0, endedAt });
    const plan = await tx.manager.findOneByOrFail(PlanVersion, { id: run.planVersionId });
    await this.webhooks.announce(tx, runSummary(run, plan));
    tx.afterCommit(() => {
      this.queues.remove('deadline', run.id, run.deadline);
      this.metrics.runs.observe({ status: run.status }, (endedAt.getTime() - run.startedAt.getTime()) / 1000);
      this.log.info({ run: run.id, status: run.status, code: run.failure?.code }, 'run ended');
    });
    return plan;
  }

  private async save(tx: Transaction, run: Run, changes: Partial<Run>): Promise<void> {
    await tx.update(Run, run, { ...changes, revision: run.revision + 1 });
    await tx.notify(`run:${run.id}`);
  }

  private async markMissing(
    tx: Transaction,
    run: Run,
    why: (study: RunStudy) => Absence | undefined,
  ): Promise<RunStudy[]> {
    const dropped: RunStudy[] = [];
    for (const study of await tx.manager.findBy(RunStudy, { runId: run.id, status: In(PENDING) })) {
      const code = why(study);
      if (code === undefined) continue;
      await tx.update(RunStudy, study, { status: 'missing', code, resendAt: null });
      dropped.push(study);
    }
    await this.dispatch.withdraw(tx, dropped);
    return dropped;
  }

  private async studiesFor(tx: Transaction, runId: string, { outline }: PlanVersion): Promise<Partial<RunStudy>[]> {
    // A revoked name may have been invited again. The newest site of a name is the one that counts.
    const sites = new Map(
      (await tx.manager.find(Site, { order: { invitedAt: 'ASC' } })).map((site) => [site.name, site]),
    );
    const absences = { active: null, invited: 'site-not-joined', revoked: 'site-revoked' } as const;
    return outline.siteStudies.map(({ study, site: siteName }, position) => {
      const site = sites.get(siteName) as Site;
      const code: Absence | null = absences[site.status];
      const status = code === null ? 'preparing' : 'missing';
      return { runId, study, position, siteId: site.id, siteName, status, code, proofsAsked: 0, resends: 0 };
    });
  }

  private async quorumFailure(tx: Transaction, run: Run): Promise<RunFailure> {
    const reasons = (await studiesOf(tx.manager, run.id)).flatMap((row) => {
      const reason = reasonOf(row);
      return reason === null ? [] : [`Study "${row.study}": ${reason}.`];
    });
    const more = reasons.length > MOST_REASONS ? [`And ${reasons.length - MOST_REASONS} more.`] : [];
    const lead = `The run needs summaries from ${run.quorum} of its ${run.studyCount} site studies, and cannot get them.`;
    return {
      kind: 'quorum',
      code: 'quorum-not-met',
      message: [lead, ...reasons.slice(0, MOST_REASONS), ...more].join('\n'),
    };
  }
}
