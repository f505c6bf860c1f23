import { Injectable } from '@nestjs/common';
import { IsNull } from 'typeorm';
import type { Erasure, InputOf } from '#api';
import { Store, type Transaction } from '../database/store.js';
import { notFound } from '../http/index.js';
import { RunLifecycle } from '../runs/run-lifecycle.js';
import { Run } from '../runs/run.entities.js';
import { SchedulesService } from '../schedules/schedules.service.js';
import { erasedText } from './erased.js';
import { PlanVersion, type Outline } from './plan-version.entity.js';

type Terms = InputOf<'erasePlan'>['body'];

/** Empties plan versions and all that copies them. The log holds only their hashes, so it stays as it is. */
@Injectable()
export class ErasureService {
  constructor(
    private readonly store: Store,
    private readonly lifecycle: RunLifecycle,
    private readonly schedules: SchedulesService,
  ) {}

  async erase(planId: string, { version, reason }: Terms, actor: string): Promise<Erasure> {
    const erasure = await this.store.transaction(async (tx) => {
      const done = { versions: [] as number[], results: 0, cancelledRuns: [] as string[] };
      for (const plan of await this.lockVersions(tx, planId, version)) {
        done.cancelledRuns.push(...(await this.cancelOpenRuns(tx, plan, actor)));
        done.results += await this.empty(tx, plan, reason, actor);
        done.versions.push(plan.version);
      }
      return done;
    });
    return { ...erasure, pausedSchedules: await this.pauseSchedules(planId, actor) };
  }

  /** No run of the plan can start, and no version be added, until the transaction ends. */
  private async lockVersions(tx: Transaction, planId: string, version?: number): Promise<PlanVersion[]> {
    const named = await tx.manager.findOneBy(PlanVersion, { planId, ...(version && { version }) });
    if (!named) throw notFound(version ? `version ${version} of a plan` : 'plan', planId);
    await tx.takeTurn(`plan:${named.name}`);
    const where = { planId, erasedAt: IsNull(), ...(version && { hash: named.hash }) };
    return tx.manager.find(PlanVersion, { where, order: { version: 'ASC' } });
  }

  private async cancelOpenRuns(tx: Transaction, plan: PlanVersion, actor: string): Promise<string[]> {
    const where = { planVersionId: plan.id, endedAt: IsNull() };
    const open = await tx.manager.find(Run, { where, order: { id: 'ASC' }, lock: { mode: 'for_no_key_update' } });
    for (const run of open) await this.lifecycle.cancel(tx, run, actor);
    return open.map(({ id }) => id);
  }

  /** Returns how many results went with it. */
  private async empty(tx: Transaction, plan: PlanVersion, reason: string, actor: string): Promise<number> {
    const runs = await tx.manager.findBy(Run, { planVersionId: plan.id });
    const results = runs.filter(({ id, resultRunId }) => resultRunId === id).length;
    // A failure's words may quote the plan.
    for (const run of runs) {
      if (run.failure?.kind !== 'input') continue;
      await tx.update(Run, run, { failure: { kind: 'input', code: run.failure.code, message: erasedText(plan) } });
    }
    const { model, dataset, siteStudies } = plan.outline;
    const bare: Outline = { model, formula: '', dataset, siteStudies };
    await tx.manager.query('SELECT erase_plan_version($1, $2)', [plan.id, JSON.stringify(bare)]);
    await tx.audit({
      actor,
      action: 'plan.erased',
      subjects: { plan: plan.name },
      hashes: { plan: plan.hash },
      details: { version: plan.version, reason, results },
    });
    return results;
  }

  /** Apart from the erasure, because a schedule's lock is taken before its plan's. Erasing again does it again. */
  private async pauseSchedules(planId: string, actor: string): Promise<string[]> {
    const versions = await this.store.manager.find(PlanVersion, { where: { planId }, order: { version: 'ASC' } });
    const stranded = (await this.schedules.list()).filter(
      ({ plan, status }) =>
        plan.id === planId && status === 'active' && versions[(plan.version ?? versions.length) - 1].erasedAt,
    );
    for (const { id } of stranded) await this.schedules.setStatus(id, 'paused', actor);
    return stranded.map(({ id }) => id);
  }
}
