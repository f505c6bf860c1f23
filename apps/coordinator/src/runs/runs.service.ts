import { Injectable } from '@nestjs/common';
import { Between, In } from 'typeorm';
import { hasEnded, type InputOf, type NewRun, type RunSummary, type RunView } from '#api';
import { InputError } from '#common';
import { Notifications } from '../database/notifications.js';
import { olderThan } from '../database/paging.js';
import { Store } from '../database/store.js';
import { notFound, Refusal } from '../http/index.js';
import { refuseErased } from '../plans/erased.js';
import { PlanVersion } from '../plans/plan-version.entity.js';
import { PlansService } from '../plans/plans.service.js';
import { RunLifecycle } from './run-lifecycle.js';
import { runSummary, studyView } from './run-views.js';
import { Run } from './run.entities.js';
import { studiesOf } from './runs.repository.js';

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
      return { ...runSummary(run, plan), studies: (await studiesOf(tx.manager, run.id)).map(studyView) };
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

  async list({ limit, before, plan, schedule, status, idPrefix }: InputOf<'listRuns'>['query']): Promise<RunSummary[]> {
    const { manager } = this.store;
    const versions = plan === undefined ? undefined : await manager.findBy(PlanVersion, { name: plan });
    const where = {
      ...(await olderThan(manager, Run, before)),
      ...(versions && { planVersionId: In(versions.map(({ id }) => id)) }),
      ...(schedule && { scheduleId: schedule }),
      ...(status && { status }),
      ...(idPrefix && { id: Between(idPrefix.padEnd(32, '0'), idPrefix.padEnd(32, 'f')) }),
    };
    const runs = await manager.find(Run, { where, order: { position: 'DESC' }, take: limit });
    const plans = await manager.findBy(PlanVersion, { id: In(runs.map(({ planVersionId }) => planVersionId)) });
    return runs.map((run) => runSummary(run, plans.find(({ id }) => id === run.planVersionId) as PlanVersion));
  }

  /** One snapshot, so that the run and its studies agree. */
  view(id: string): Promise<RunView> {
    return this.store.manager.transaction('REPEATABLE READ', async (manager) => {
      const run = await manager.findOneBy(Run, { id });
      if (!run) throw notFound('run', id);
      const plan = await manager.findOneByOrFail(PlanVersion, { id: run.planVersionId });
      return { ...runSummary(run, plan), studies: (await studiesOf(manager, id)).map(studyView) };
    });
  }

  /** Waits until the run has ended or passed the revision `after`, the time is up, or the coordinator stops. */
  async wait(id: string, seconds: number, after = Infinity): Promise<void> {
    if (seconds === 0) return;
    const look = (): Promise<Run | null> => this.store.manager.findOneBy(Run, { id });
    await this.notifications.waitFor(
      `run:${id}`,
      seconds,
      look,
      (run) => !run || hasEnded(run) || run.revision > after,
    );
  }
}
