import { Injectable } from '@nestjs/common';
import { hasEnded, type InputOf, type NewRun, type RunSummary, type RunView } from '#api';
import { InputError } from '#common';
import { Notifications } from '../database/notifications.js';
import { Store } from '../database/store.js';
import { notFound, Refusal } from '../http/index.js';
import { refuseErased } from '../plans/erased.js';
import type { PlanVersion } from '../plans/plan-version.entity.js';
import { PlansService } from '../plans/plans.service.js';
import { exchangesOf } from './exchanges.repository.js';
import { RunLifecycle } from './run-lifecycle.js';
import { runSummary, runView } from './run-views.js';
import { Run } from './run.entities.js';
import { findRun, listRuns, planOf } from './runs.repository.js';

@Injectable()
export class RunsService {
  constructor(
    private readonly store: Store,
    private readonly plans: PlansService,
    private readonly lifecycle: RunLifecycle,
    private readonly notifications: Notifications,
  ) {}

  /** The plan version that a run or a schedule asks for, if it can have that quorum. */
  async planFor({ plan: name, version, quorum = 0 }: NewRun): Promise<PlanVersion> {
    const plan = await this.plans.named(name, version);
    refuseErased(plan);
    await this.plans.toRun(plan.id);
    const { length } = plan.outline.siteStudies;
    if (quorum <= length) return plan;
    throw new InputError(
      'invalid-quorum',
      `The quorum is ${quorum}, but sites answer for only ${length} of the plan's studies.`,
    );
  }

  async start(terms: NewRun, actor: string): Promise<RunView> {
    const plan = await this.planFor(terms);
    return this.store.transaction(async (tx) => {
      const run = await this.lifecycle.start(tx, plan, terms, actor);
      return runView(run, plan, await exchangesOf(tx.manager, run.id));
    });
  }

  async cancel(id: string, actor: string): Promise<RunView> {
    await this.store.transaction(async (tx) => {
      const run = await tx.lock(Run, id);
      if (!run) throw notFound('run', id);
      if (run.status === 'cancelled') return;
      if (hasEnded(run)) throw new Refusal(409, 'run-ended', `The run has already ${run.status}.`);
      await this.lifecycle.cancel(tx, run, actor);
    });
    return this.view(id);
  }

  async list(query: InputOf<'listRuns'>['query']): Promise<RunSummary[]> {
    return (await listRuns(this.store.manager, query)).map(([run, plan]) => runSummary(run, plan));
  }

  /** One snapshot, so that the run and its studies agree. */
  view(id: string): Promise<RunView> {
    return this.store.manager.transaction('REPEATABLE READ', async (manager) => {
      const run = await findRun(manager, id);
      if (!run) throw notFound('run', id);
      return runView(run, await planOf(manager, run), await exchangesOf(manager, id));
    });
  }

  /** Waits until the run has ended or passed the revision `after`, the time is up, or the coordinator stops. */
  async wait(id: string, seconds: number, after = Infinity): Promise<void> {
    if (seconds === 0) return;
    const look = (): Promise<Run | null> => findRun(this.store.manager, id);
    await this.notifications.waitFor(
      `run:${id}`,
      seconds,
      look,
      (run) => !run || hasEnded(run) || run.revision > after,
    );
  }
}
