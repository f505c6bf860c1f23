import { expect, it } from 'vitest';
import { parsePlan } from '#protocol';
import { randomSource } from '../../../../test/support/random.js';
import { combine } from '../result/combine.js';
import { withOutcomes } from '../testing/outcomes.js';
import { computeAggregates, readInternal } from './internal.js';

const data = withOutcomes('many studies', 500);
const { normal } = randomSource('many studies');
const studiesOf = (count, figures) =>
  Array.from({ length: count }, (_, m) => ({ name: `study ${m}`, n: 1000 + 50 * m, ...figures() }));

const WITH_MEANS = {
  model: 'logistic',
  formula: 'relapse ~ age + sex + stage + marker',
  studies: studiesOf(42, () => ({
    models: [
      { formula: 'relapse ~ sex + stage', estimates: { sexM: 0.3 + 0.1 * normal(), stage: 0.4 + 0.06 * normal() } },
    ],
    means: { age: 60 + 2 * normal(), stage: 2 + 0.15 * normal(), marker: 0.6 + 0.2 * normal() },
  })),
  effects: [{ name: 'sex', compare: { sex: ['F', 'M'] } }],
};
const WITH_BASELINES = {
  model: 'cox',
  formula: 'Surv(fineTime, status) ~ sex + stage + marker',
  studies: studiesOf(68, () => {
    const [time, multiple] = [3 + normal() / 2, Math.exp(0.3 * normal())];
    const at = (stage) => Math.exp(-0.085 * time * multiple * Math.exp(0.4 * stage + 0.05 * normal()));
    return { survival: [1, 2, 3].map((stage) => ({ subgroup: `stage == ${stage}`, time, estimate: at(stage) })) };
  }),
  effects: [{ name: 'stage', compare: { stage: [1, 3] }, time: 3 }],
};

const reportedOf = ({ coefficients, effects, heterogeneity, studies }) => [
  ...coefficients,
  ...effects,
  ...heterogeneity.coefficients,
  ...studies.flatMap(({ leaveOneOut, baseline = [], caseMix, figures }) =>
    [leaveOneOut, baseline, caseMix?.tilts ?? [], figures.map(({ updated }) => updated)].flat(),
  ),
];

it.each([
  ['means', WITH_MEANS],
  [
    'means, under random weighting and sampling',
    { ...WITH_MEANS, weighting: 'random', sampling: { weights: 'weight' } },
  ],
  ['times', { ...WITH_BASELINES, studies: WITH_BASELINES.studies.map((study) => ({ ...study, baseline: 'shared' })) }],
  ['baselines and times, with robust variances', { ...WITH_BASELINES, variance: 'robust' }],
])('studies of their own %s give, on a shared basis, what the whole of K gives', async (_, input) => {
  const plan = parsePlan({ ...input, data });
  const [shared, whole] = await Promise.all(
    [undefined, { constants: [] }].map(async (earlier) =>
      computeAggregates(await readInternal(plan, { earlier }), new Map()),
    ),
  );
  expect(shared.working.gaps.length).toBeLessThan(whole.working.gaps.length / 2);
  const [near, exact] = [shared, whole].map((aggregates) => combine(plan, aggregates, { summaries: new Map() }));
  const found = reportedOf(near);
  const misses = reportedOf(exact).map(
    ({ estimate, se }, k) => Math.max(Math.abs(found[k].estimate - estimate), Math.abs(found[k].se - se)) / se,
  );
  expect(Math.max(...misses)).toBeLessThan(0.01);
  expect(near.compatibility.df).toBe(exact.compatibility.df);
  expect(Math.abs(near.compatibility.statistic / exact.compatibility.statistic - 1)).toBeLessThan(0.001);
});
