// The queries about runs and their results.
import { Between, In, IsNull, MoreThan, type EntityManager } from 'typeorm';
import type { InputOf, OfferedResult } from '#api';
import { olderThan } from '../database/paging.js';
import { PlanVersion } from '../plans/plan-version.entity.js';
import { Run, StoredResult } from './run.entities.js';

export const findRun = (manager: EntityManager, id: string): Promise<Run | null> => manager.findOneBy(Run, { id });

export const planOf = (manager: EntityManager, { planVersionId }: Run): Promise<PlanVersion> =>
  manager.findOneByOrFail(PlanVersion, { id: planVersionId });

export const resultMadeBy = (manager: EntityManager, runId: string): Promise<StoredResult> =>
  manager.findOneByOrFail(StoredResult, { runId });

export const openRuns = (manager: EntityManager): Promise<Run[]> =>
  manager.find(Run, { where: { endedAt: IsNull() }, order: { position: 'ASC' } });

export const lastSuccessOf = (manager: EntityManager, scheduleId: string): Promise<Run | null> =>
  manager.findOne(Run, { where: { scheduleId, status: 'succeeded' }, order: { endedAt: 'DESC' } });

/** Locks the runs that were still waiting for sites at that time. */
export function lockWaitingAt(manager: EntityManager, time: Date): Promise<Run[]> {
  const where = { status: 'collecting', deadline: MoreThan(time) } as const;
  return manager.find(Run, { where, order: { id: 'ASC' }, lock: { mode: 'for_no_key_update' } });
}

/** A page of runs, newest first, each with its plan. */
export async function listRuns(
  manager: EntityManager,
  { limit, before, plan, schedule, status, idPrefix }: InputOf<'listRuns'>['query'],
): Promise<[Run, PlanVersion][]> {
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
  return runs.map((run) => [run, plans.find(({ id }) => id === run.planVersionId) as PlanVersion]);
}

/** The newest results without internal data that hold a summary of this site's, or that of one run. */
export async function resultsOfferedTo(
  manager: EntityManager,
  siteId: string,
  runId?: string,
): Promise<OfferedResult[]> {
  const rows = await manager.query<(Omit<OfferedResult, 'endedAt'> & { endedAt: Date })[]>(
    `SELECT runs.id AS "runId", json_build_object('name', name, 'version', version) AS plan, study, ended_at AS "endedAt"
     FROM runs JOIN plan_versions ON plan_versions.id = plan_version_id JOIN results ON results.run_id = result_run_id,
       LATERAL (SELECT study FROM exchanges WHERE run_id = runs.id AND site_id = $1 AND status = 'released' LIMIT 1) AS own
     WHERE data_hash IS NULL AND erased_at IS NULL AND ($2::uuid IS NULL OR runs.id = $2)
     ORDER BY runs.position DESC LIMIT 100`,
    [siteId, runId ?? null],
  );
  return rows.map((row) => ({ ...row, endedAt: row.endedAt.toISOString() }));
}

/** Notes that a coordinator is listening, unless none has for `seconds`. Times are the database's, which all share. */
export async function stillListening(manager: EntityManager, seconds: number): Promise<boolean> {
  const [, changed] = await manager.query<[unknown, number]>(
    `UPDATE listening SET at = clock_timestamp() WHERE at > clock_timestamp() - make_interval(secs => $1)`,
    [seconds],
  );
  return changed > 0;
}

/** Notes it in any case, and returns the time since any last did. */
export async function resumeListening(manager: EntityManager): Promise<{ from: Date; to: Date }> {
  const [{ at: from }] = await manager.query<{ at: Date }[]>('SELECT at FROM listening FOR UPDATE');
  const [[{ at: to }]] = await manager.query<{ at: Date }[][]>(
    'UPDATE listening SET at = clock_timestamp() RETURNING at',
  );
  return { from, to };
}
