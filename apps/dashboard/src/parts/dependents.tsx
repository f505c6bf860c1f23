import type { VNode } from 'preact';
import type { Dependents as Users } from '#api';
import { useData } from '../data/use-data.js';
import { shortId } from './names.js';
import { Loaded } from './states.js';

const inWords = ({ plans, schedules, openRuns }: Users): string[] => [
  ...plans.map((name) => `the plan “${name}”`),
  ...schedules.map(({ plan }) => `a schedule of “${plan}”`),
  ...openRuns.map(({ id, plan }) => `run ${shortId(id)} of “${plan}”, which is under way`),
];

/** What would be affected by a change to a site or a data set. */
export function Dependents({ of, id }: { of: 'Site' | 'Dataset'; id: string }): VNode {
  return (
    <Loaded data={useData(async (api) => inWords(await api[`get${of}Dependents`](id)), id)}>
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
