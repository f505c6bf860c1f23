// How the time of a plan without central rows grows with its sites.
import { fit } from 'tributary-stats';
import { analyse } from '#analysis';
import { parsePlan } from '#protocol';
import { randomSource } from '../support/random.js';
import { median } from './measure.js';

const MOST_GROWTH = 15;
const TERMS = Array.from({ length: 20 }, (_, j) => `x${j + 1}`);
const formulaOf = (terms) => `y ~ ${terms.join(' + ')}`;

function rowsOf(site, n = 600) {
  const { normal, bernoulli } = randomSource(`site ${site}`);
  const slopes = TERMS.map(() => 0.1 + 0.03 * normal());
  const columns = TERMS.map(() => Float64Array.from({ length: n }, normal));
  const predictor = (row) => slopes.reduce((total, slope, j) => total + slope * columns[j][row], 0);
  const y = Float64Array.from({ length: n }, (_, row) => bernoulli(1 / (1 + Math.exp(-predictor(row)))));
  return { y, ...Object.fromEntries(TERMS.map((name, j) => [name, columns[j]])) };
}

/** Every other site is complete. The rest lack five terms. */
const planOf = (count) => ({
  model: 'logistic',
  formula: formulaOf(TERMS),
  studies: Array.from({ length: count }, (_, site) => ({
    name: `site-${site}`,
    data: rowsOf(site),
    ...(site % 2 && { models: [{ formula: formulaOf(TERMS.slice(0, 15)) }] }),
  })),
});

async function fromSummaries(plan) {
  const { summaries } = await analyse(parsePlan({ ...plan, rounds: 1, weighting: 'fixed', sensitivity: false }));
  return { ...plan, studies: plan.studies.map(({ name, models }) => ({ name, models, summary: summaries.get(name) })) };
}

async function seconds(plan) {
  const start = performance.now();
  await fit(plan);
  return (performance.now() - start) / 1000;
}

const withRows = [100, 1000].map(planOf);
const summarised = [await fromSummaries(withRows[0]), await fromSummaries(withRows[1])];
const CASES = {
  'combining summaries, random': summarised,
  'combining summaries, fixed': summarised.map((plan) => ({ ...plan, weighting: 'fixed' })),
};
for (const [name, plans] of Object.entries(CASES)) {
  const times = [[], []];
  for (let round = 0; round < Number(process.argv[2] ?? 3); round++) {
    for (const [k, plan] of plans.entries()) times[k].push(await seconds(plan));
  }
  const [few, many] = times.map(median);
  console.log(
    `${name}: 100 sites in ${few.toFixed(2)} s, 1,000 in ${many.toFixed(2)} s, ${(many / few).toFixed(1)} times`,
  );
  if (many / few > MOST_GROWTH) process.exitCode = 1;
}
