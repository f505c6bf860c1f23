import { setTimeout as sleep } from 'node:timers/promises';
import { hasEnded } from '#api';
import type { PlanInput } from '#protocol';
import type { Consortium } from '../run/consortium.js';
import { COMPLICATIONS, FRAILTY, RELAPSE, TOO_NARROW, type Scenario } from './scenario.js';

/** How much the sites grow after each reanalysis. Once they do not, and the schedule records that nothing changed. */
const GROWTH = [0.3, 0.4, 0, 0.5, 0.6];

/** Gives the dashboard something to show. All of it really happens, through the same agents and queue. */
export async function makeHistory(
  { client, signal }: Consortium,
  scenario: Scenario,
  shown: PlanInput,
  tell: (text: string) => void,
): Promise<void> {
  const other = shown === RELAPSE ? FRAILTY : RELAPSE;
  tell(
    `Running a logistic plan, a plan that one site refuses, and one ${other.data ? 'with' : 'with no'} central rows`,
  );
  for (const [plan, quorum] of [[COMPLICATIONS], [TOO_NARROW, 1], [other]] as const) {
    const { name } = await client.submitPlan({ plan });
    await client.waitForRun((await client.startRun({ plan: name, quorum })).id);
  }
  await client.inviteSite({ name: 'mountain-hospital' });

  const { id } = await client.createSchedule({ plan: RELAPSE.name as string, cron: '*/2 * * * * *' });
  let seen = 0;
  for (const [index, share] of [...GROWTH, undefined].entries()) {
    for (const before = seen; seen === before; await sleep(50, undefined, { signal })) {
      seen = (await client.listRuns({ schedule: id })).filter(hasEnded).length;
    }
    tell(`Scheduled reanalysis ${index + 1} of ${GROWTH.length + 1}, as the sites' data grow`);
    if (share) scenario.grow(share);
  }
  await client.updateSchedule(id, { status: 'paused' });
  await client.createSchedule({ plan: COMPLICATIONS.name as string, cron: '0 2 * * *' });
}
