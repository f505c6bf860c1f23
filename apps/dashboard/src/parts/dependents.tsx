import type { VNode } from 'preact';
import type { PlanVersionView } from '#api';
import type { Api } from '../data/session.js';
import { useData } from '../data/use-data.js';
import { shortId } from './names.js';
import { Loaded } from './states.js';

type Uses = (plan: PlanVersionView) => boolean;

/** In words: the plans whose latest version uses something, and the schedules and open runs whose version does. */
async function dependentsOf(api: Api, uses: Uses): Promise<string[]> {
  const [plans, schedules, ...open] = await Promise.all([
    api.listPlans(),
    api.listSchedules(),
    api.listRuns({ status: 'collecting' }),
    api.listRuns({ status: 'computing' }),
  ]);
  const users = [
    ...plans.map((plan) => ({ plan, text: `the plan “${plan.name}”` })),
    ...schedules
      .filter(({ status }) => status !== 'removed')
      .map(({ plan, status }) => ({ plan, text: `the ${status} schedule of “${plan.name}”` })),
    ...open.flat().map(({ id, plan }) => ({ plan, text: `run ${shortId(id)} of “${plan.name}”, which is under way` })),
  ];
  const found = users.map(async ({ plan: { id, version }, text }) => {
    const latest = plans.find((plan) => plan.id === id);
    const used =
      version === null || version === latest?.version
        ? latest
        : (await api.listPlanVersions(id)).find((plan) => plan.version === version);
    return used && uses(used) ? [text] : [];
  });
  return (await Promise.all(found)).flat();
}

/** What would be affected by a change to a site or a data set. `subject` names that, and `uses` finds it in a plan. */
export function Dependents({ subject, uses }: { subject: string; uses: Uses }): VNode {
  return (
    <Loaded data={useData((api) => dependentsOf(api, uses), subject)}>
      {(all) =>
        all.length === 0 ? (
          <p>No plan, schedule or open run uses it.</p>
        ) : (
          <>
            <p>
              <strong>These use it:</strong>
            </p>
            <ul class="dependents">
              {all.map((text) => (
                <li>{text}</li>
              ))}
            </ul>
          </>
        )
      }
    </Loaded>
  );
}
