// How the time of a fit beside internal rows grows with its figures. After a build: node test/bench/many-figures.js
import { fit } from 'tributary-stats';
import { randomSource } from '../support/random.js';
import { median } from './measure.js';
import { cox, logistic } from './workloads.js';

const MOST_GROWTH = 15;

/** Each study reports five coefficients, and two means of its own. */
function withMeans(n, count, weighting) {
  const plan = logistic(n, count);
  const { normal } = randomSource('case mix');
  const studies = plan.studies.map((study) => ({ ...study, means: { x1: 0.2 * normal(), x5: 0.4 + 0.05 * normal() } }));
  return { ...plan, weighting, studies };
}

/** Ten times on each curve. */
function points(first, count, width) {
  return Array.from({ length: count }, (_, k) => {
    const time = 0.15 * (1 + (k % 10));
    const low = -1.5 + width * (first + Math.floor(k / 10));
    const estimate = Math.exp(-time * Math.exp(0.5 * (low + width / 2)));
    return { subgroup: `x1 + 2 > ${(low + 2).toFixed(4)} & x1 + 2 <= ${(low + width + 2).toFixed(4)}`, time, estimate };
  });
}

const inOneStudy = (n, count) => ({
  ...cox(n),
  studies: [{ name: 'registry', n: 200_000, survival: points(0, count, 30 / count) }],
});

const inManyStudies = (n, count) => ({
  ...cox(n),
  studies: Array.from({ length: count / 10 }, (_, m) => ({
    name: `registry-${m}`,
    n: 5000,
    survival: points(m % 3, 10, 1),
  })),
});

const CASES = [
  ['studies with means, 5,000 rows, fixed', 100, (count) => withMeans(5000, count, 'fixed')],
  ['studies with means, 5,000 rows, random', 100, (count) => withMeans(5000, count, 'random')],
  ['survival figures in one study, 5,000 rows', 50, (count) => inOneStudy(5000, count)],
  ['survival figures in one study, 100,000 rows', 50, (count) => inOneStudy(100_000, count)],
  ['survival figures, ten to a study, 5,000 rows', 50, (count) => inManyStudies(5000, count)],
];

async function processorSeconds(plan) {
  const before = process.cpuUsage();
  await fit(plan);
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

const [wanted = '', rounds = '3'] = process.argv.slice(2);
for (const [name, few, planOf] of CASES.filter(([name]) => name.includes(wanted))) {
  const plans = [few, 10 * few].map(planOf);
  await fit(plans[0]);
  const seconds = [[], []];
  for (let round = 0; round < Number(rounds); round++) {
    for (const [k, plan] of plans.entries()) seconds[k].push(await processorSeconds(plan));
  }
  const [small, large] = seconds.map(median);
  const growth = large / small;
  console.log(
    `${name}: ${few} in ${small.toFixed(2)} s, ${10 * few} in ${large.toFixed(2)} s, ${growth.toFixed(1)} times`,
  );
  if (growth > MOST_GROWTH) process.exitCode = 1;
}
