import type { EntityManager } from 'typeorm';
import type { Dependents } from '#api';
import { PlanVersion, type Outline } from './plan-version.entity.js';

/** The plans, schedules and open runs that need a site or a data set, which `uses` finds in a plan's outline. */
export async function dependentsOf(manager: EntityManager, uses: (outline: Outline) => boolean): Promise<Dependents> {
  const versions = await manager.find(PlanVersion, { order: { name: 'ASC', version: 'ASC' } });
  const latest = new Map(versions.map(({ name, version }) => [name, version]));
  const users = versions.filter(({ outline, erasedAt }) => !erasedAt && uses(outline));
  const isUser = (plan: string, version?: number | null): boolean =>
    users.some((user) => user.name === plan && user.version === (version ?? latest.get(plan)));
  const among = async (sql: string): Promise<{ id: string; plan: string }[]> => {
    const rows = await manager.query<{ id: string; plan: string; version: number | null }[]>(sql);
    return rows.filter(({ plan, version }) => isUser(plan, version)).map(({ id, plan }) => ({ id, plan }));
  };
  return {
    plans: [...latest.keys()].filter((plan) => isUser(plan)),
    schedules: await among(
      `SELECT id, plan_name AS plan, plan_version AS version FROM schedules WHERE status <> 'removed' ORDER BY created_at`,
    ),
    openRuns: await among(
      `SELECT runs.id, name AS plan, version FROM runs JOIN plan_versions ON plan_versions.id = plan_version_id
       WHERE ended_at IS NULL ORDER BY position`,
    ),
  };
}
