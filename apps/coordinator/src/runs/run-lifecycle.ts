import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { EMPTY_FAILURES, FIT_FAILURES } from '#analysis';
import type { RunFailure } from '#api';
import { COORDINATOR, Store, type Transaction } from '../database/store.js';
import { Log } from '../logging/log.js';
import { Metrics } from '../operations/metrics.js';
import type { PlanVersion } from '../plans/plan-version.entity.js';
import { Queues } from '../queues/queues.js';
import type { Site } from '../sites/site.entity.js';
import { sitesByName } from '../sites/sites.repository.js';
import { WebhooksService } from '../webhooks/webhooks.service.js';
import { Dispatch } from './dispatch.js';
import { entryAbout } from './exchange-entry.js';
import { exchangesOf, pendingIn, runsAwaitingRevokedSites, tallyOf } from './exchanges.repository.js';
import { SITE_ABSENCES, type Absence } from './reasons.js';
import { missingFrom } from './replies-so-far.js';
import { runSummary } from './run-views.js';
import { Run, StoredExchange } from './run.entities.js';
import { findRun, planOf } from './runs.repository.js';

interface Terms {
  quorum?: number | null;
  deadlineSeconds: number;
  scheduleId?: string;
  tick?: Date;
}

const UNASKED = { status: 'preparing', proofsAsked: 0, resends: 0 } as const;
const MOST_REASONS = 10;
/** Only agents that have just answered are asked again, and no steward need approve, so a later round waits less. */
const LONGEST_ROUND_SECONDS = 900;

/** `collecting → computing` once for each round, then `succeeded | failed | cancelled`. Whoever passes a run in holds its lock. */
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
      round: 1,
      rounds: plan.outline.rounds ?? 1,
      roundSeconds: Math.min(terms.deadlineSeconds, LONGEST_ROUND_SECONDS),
      quorum,
      deadline,
      startedAt,
      startedBy: actor,
      scheduleId: terms.scheduleId,
      tick: terms.tick,
      studyCount: studies.length,
      pendingCount: 0,
      releasedCount: 0,
    });
    if (studies.length > 0) await tx.insert(StoredExchange, studies);
    await tx.audit({
      actor,
      action: 'run.started',
      subjects: { run: id, plan: plan.name, schedule: terms.scheduleId },
      hashes: { plan: plan.hash },
      details: { version: plan.version, quorum, deadline, tick: terms.tick },
    });

    const run = (await findRun(tx.manager, id)) as Run;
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
    const codes = run.rounds > 1 ? { retried: run.round === 1 ? FIT_FAILURES : [], empty: EMPTY_FAILURES } : {};
    const { reachable, empty, ...counts } = await tallyOf(tx.manager, run.id, codes);
    // Among small sites some will have no events. They are named as missing, and no quorum waits for them.
    const quorum = Math.min(run.quorum, run.studyCount - empty);
    const ready = counts.pendingCount === 0 && reachable >= quorum;
    await this.save(tx, run, { ...changes, ...counts, quorum, ...(ready && { status: 'computing', attempts: 0 }) });
    if (reachable < quorum) return this.failQuorum(tx, run);
    if (!ready) return;
    await tx.audit({
      actor: COORDINATOR,
      action: 'run.collected',
      subjects: { run: run.id },
      details: { releasedCount: run.releasedCount },
    });
    tx.afterCommit(() => this.queues.addCompute(run));
  }

  /** Sets aside summaries that defeat the estimator. */
  async exclude(tx: Transaction, run: Run, culprits: { exchange: StoredExchange; code: string }[]): Promise<void> {
    for (const { exchange, code } of culprits) {
      await tx.update(StoredExchange, exchange, { status: 'rejected', code });
      await tx.audit(entryAbout(exchange, { actor: COORDINATOR, action: 'summary.excluded', details: { code } }));
    }
    const { releasedCount } = await tallyOf(tx.manager, run.id);
    await this.save(tx, run, { releasedCount });
  }

  /** Opens the next round for the studies of these exchanges. The caller asks them in the same transaction. */
  async beginRound(tx: Transaction, run: Run, earlier: StoredExchange[]): Promise<void> {
    const round = run.round + 1;
    const lastDeadline = run.deadline;
    const deadline = new Date(Date.now() + run.roundSeconds * 1000);
    await tx.insert(
      StoredExchange,
      earlier.map(({ runId, study, position, siteId, siteName }) => ({
        runId,
        round,
        study,
        position,
        siteId,
        siteName,
        ...UNASKED,
      })),
    );
    await this.save(tx, run, { status: 'collecting', round, deadline, pendingCount: earlier.length });
    await tx.audit({
      actor: COORDINATOR,
      action: 'run.continued',
      subjects: { run: run.id },
      details: { round, deadline },
    });
    tx.afterCommit(() => {
      this.queues.remove('deadline', run.id, lastDeadline);
      this.queues.add('deadline', run.id, deadline);
    });
  }

  /** Gives up on some of the studies that are still pending. */
  async stopWaiting(tx: Transaction, run: Run, why: (study: StoredExchange) => Absence | undefined): Promise<void> {
    const dropped = await this.markMissing(tx, run, why);
    for (const exchange of dropped) {
      await tx.audit(
        entryAbout(exchange, { actor: COORDINATOR, action: 'study.missed', details: { code: exchange.code } }),
      );
    }
    if (dropped.length > 0) await this.advance(tx, run);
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

  async failQuorum(tx: Transaction, run: Run): Promise<void> {
    const reasons = missingFrom(await exchangesOf(tx.manager, run.id)).map(
      ({ name, reason }) => `Study "${name}": ${reason}.`,
    );
    const more = reasons.length > MOST_REASONS ? [`And ${reasons.length - MOST_REASONS} more.`] : [];
    const lead = `The run needs summaries from ${run.quorum} of its ${run.studyCount} site studies, and cannot get them.`;
    const message = [lead, ...reasons.slice(0, MOST_REASONS), ...more].join('\n');
    await this.fail(tx, run, { kind: 'quorum', code: 'quorum-not-met', message });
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
    const plan = await planOf(tx.manager, run);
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
    why: (study: StoredExchange) => Absence | undefined,
  ): Promise<StoredExchange[]> {
    const dropped: StoredExchange[] = [];
    for (const study of await pendingIn(tx.manager, run.id)) {
      const code = why(study);
      if (code === undefined) continue;
      await tx.update(StoredExchange, study, { status: 'missing', code, resendAt: null });
      dropped.push(study);
    }
    await this.dispatch.withdraw(tx, dropped);
    return dropped;
  }

  private async studiesFor(
    tx: Transaction,
    runId: string,
    { outline }: PlanVersion,
  ): Promise<Partial<StoredExchange>[]> {
    const sites = await sitesByName(tx.manager);
    return outline.siteStudies.map(({ study, site: siteName }, position) => {
      const site = sites.get(siteName) as Site;
      const code = SITE_ABSENCES[site.status];
      const exchange = { runId, round: 1, study, position, siteId: site.id, siteName, ...UNASKED };
      return code ? { ...exchange, status: 'missing', code } : exchange;
    });
  }
}
