// What blur adds to a site's answer. Run as a program, it prints the times.
import { fileURLToPath } from 'node:url';
import { readStudyRows } from '#analysis';
import { policyWith, prepareSummary } from '#disclosure';
import { parsePlan } from '#protocol';
import { median } from './measure.js';
import { cox, logistic } from './workloads.js';

const ROUNDS = 3;

/** The CPU seconds of an exact summary under the policy, and of a blurred one. Columns in memory leave no reading to share. */
async function timeRelease({ model, formula, data }, study) {
  const studies = [{ name: 'site', site: 'site', models: [{ formula }], ...study }];
  const plan = parsePlan({ model, formula, data: 'internal', studies });
  const policy = policyWith({ data: 'site', variables: Object.keys(data) });
  const seconds = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    for (const [side, release] of [undefined, { secret: Buffer.alloc(32, round) }].entries()) {
      const start = process.cpuUsage();
      prepareSummary(await readStudyRows(plan, 'site', data), policy, release);
      const { user, system } = process.cpuUsage(start);
      seconds[side].push((user + system) / 1e6);
    }
  }
  return seconds.map(median);
}

export async function timeBlur(rows = 1_000_000) {
  const survival = ['x1 <= 0', 'x1 > 0'].map((subgroup) => ({ subgroup, time: 0.5 }));
  return {
    logistic: await timeRelease(logistic(rows), { means: ['x1', 'x5'] }),
    cox: await timeRelease(cox(rows), { survival, baseline: 'shared' }),
  };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const [model, [exact, blurred]] of Object.entries(await timeBlur())) {
    console.log(`${model}: exact ${exact.toFixed(2)} s, blurred ${blurred.toFixed(2)} s`);
  }
}
