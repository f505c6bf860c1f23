import type { PlanInput } from '#protocol';
import { CRITERIA } from '../criteria.js';
import { coefficients, experiment, type Experiment, type Parameter, type Table } from '../design.js';
import { columnsOf, repeated, type Row, type Rows } from '../populations/rows.js';
import { COX, coxCoefficients, MAIN_EFFECTS, SUBGROUPS, survivalRows } from '../populations/survival.js';
import type { Random } from '#estimation';

type Drawn = Pick<PlanInput, 'data' | 'studies'>;

/** A cheap covariate, and a costly marker of which `proxy` is a noisy copy. Few have the event. */
function patient(random: Random, site = 0): Row {
  const x = random.normal() + 0.3 * site;
  const marker = 0.4 * x + random.normal();
  const predictor = 0.5 * x + 0.7 * marker;
  const [event, censoring] = [(16 * random.exponential()) / Math.exp(predictor), 0.5 + 1.5 * random.uniform()];
  const y = random.bernoulli(1 / (1 + Math.exp(2.5 - predictor)));
  return {
    site,
    x,
    marker,
    proxy: marker + random.normal(),
    y,
    time: Math.min(event, censoring),
    status: Number(event < censoring),
  };
}
const MARKER_TRUTH = coefficients([
  ['θ1', 'x', 0.5],
  ['θ2', 'marker', 0.7],
]);

/** A fixed number from each stratum, with their weights. The rows are in no order, so the first will do. */
function stratified(rows: Row[], by: string, counts: number[]): Row[] {
  return counts.flatMap((count, stratum) => {
    const all = rows.filter((row) => row[by] === stratum);
    const drawn = all.slice(0, count);
    return drawn.map((row) => ({ ...row, weight: all.length / drawn.length, stratum: 2 * row.site + stratum }));
  });
}

function caseControl(random: Random, each: number): Row[] {
  const groups: Row[][] = [[], []];
  while (groups.some(({ length }) => length < each)) {
    const row = patient(random);
    groups[row.y].push(row);
  }
  return groups.flatMap((group) => group.slice(0, each));
}

/** Those who were still alive at their own entry. */
function lateEntrants(random: Random, n: number): Rows {
  const rows: Row[] = [];
  while (rows.length < n) {
    const { time, status, z1, z2 } = survivalRows(random, 1);
    const entry = random.bernoulli(0.7) * 0.8 * random.uniform();
    if (time[0] > entry) rows.push({ entry, time: time[0], status: status[0], z1: z1[0], z2: z2[0] });
  }
  return columnsOf(rows);
}

/** A treatment that starts at a random time, and halves the hazard from then on. */
function intervals(random: Random, people: number): Rows {
  return columnsOf(
    repeated(people, (id) => {
      const x = random.normal();
      const marker = 0.4 * x + random.normal();
      const [rate, starts, censoring] = [
        0.5 * Math.exp(0.5 * x + 0.7 * marker),
        2 * random.uniform(),
        1 + 2 * random.uniform(),
      ];
      const untreated = random.exponential() / rate;
      const event = untreated < starts ? untreated : starts + 2 * (untreated - starts);
      const [stop, status, own] = [Math.min(event, censoring), Number(event < censoring), { id, x, marker }];
      if (stop <= starts + 1e-6) return [{ ...own, start: 0, stop, status, treated: 0 }];
      return [
        { ...own, start: 0, stop: starts, status: 0, treated: 0 },
        { ...own, start: starts, stop, status, treated: 1 },
      ];
    }).flat(),
  );
}

/** Clusters of four that share much of their error, and one of their covariates. */
function families(random: Random, count: number): Rows {
  return columnsOf(
    repeated(count, (id) => {
      const [x, shared] = [random.normal(), random.normal()];
      return repeated(4, () => {
        const marker = 0.4 * x + random.normal();
        return { id, x, marker, y: 0.5 * x + 0.7 * marker + shared + random.normal() };
      });
    }).flat(),
  );
}

/** A survey that takes people with a high outcome three times as often. */
function survey(random: Random, n: number): Rows {
  const rows: Row[] = [];
  while (rows.length < n) {
    const { x, marker } = patient(random);
    const y = 0.5 * x + 0.7 * marker + random.normal();
    const weight = y > 0.5 ? 1 : 3;
    if (random.bernoulli(1 / weight)) rows.push({ x, marker, y, weight });
  }
  return columnsOf(rows);
}

function design(
  label: string,
  plan: Omit<PlanInput, 'data'>,
  draw: (random: Random) => Drawn,
  parameters: Parameter[] = MARKER_TRUTH,
): Experiment {
  return experiment({
    name: `design ${label}`,
    draw,
    settings: [{ label, plan: (drawn) => ({ ...plan, ...drawn }), parameters, coverage: [...CRITERIA.widerCoverage] }],
  });
}

const LOGISTIC = { model: 'logistic', formula: 'y ~ x + marker' } as const;
const LINEAR = { model: 'linear', formula: 'y ~ x + marker' } as const;
const TWO_PHASE = { weights: 'weight', strata: 'stratum' };
const LATE = 'Surv(entry, time, status)';
const reports = (formula: string): { models: { formula: string }[] } => ({ models: [{ formula }] });

export const designs: Table = {
  title: 'Sampled rows, clusters and late entry',
  notes: [`Coverage must be from ${CRITERIA.widerCoverage.join(' to ')}.`],
  experiments: [
    design(
      'case-cohort: 200 cases and 400 others of 4000',
      { model: 'cox', formula: 'Surv(time, status) ~ x + marker', sampling: TWO_PHASE },
      (random) => {
        const cohort = repeated(4000, () => patient(random));
        const study = {
          name: 'cohort',
          data: columnsOf(cohort),
          overlap: 'all',
          ...reports('Surv(time, status) ~ x + proxy'),
        };
        return { data: columnsOf(stratified(cohort, 'status', [400, 200])), studies: [study] };
      },
    ),
    design(
      'two-phase, logistic: 80 cases and 160 others from each of 3 sites of 1500',
      { ...LOGISTIC, sampling: TWO_PHASE },
      (random) => {
        const sites = repeated(3, (site) => repeated(1500, () => patient(random, site)));
        return {
          data: columnsOf(sites.flatMap((rows) => stratified(rows, 'y', [160, 80]))),
          studies: sites.map((rows, site) => ({
            name: `site ${site}`,
            data: columnsOf(rows),
            overlap: `site == ${site}`,
            ...reports('y ~ x + proxy'),
          })),
        };
      },
    ),
    design('300 cases and 300 controls, beside a cohort of 5000', LOGISTIC, (random) => ({
      data: columnsOf(caseControl(random, 300)),
      studies: [
        { name: 'cohort', data: columnsOf(repeated(5000, () => patient(random))), means: ['y'], ...reports('y ~ x') },
      ],
    })),
    design('a cohort of 1500, beside 600 cases and 600 controls', LOGISTIC, (random) => ({
      data: columnsOf(repeated(1500, () => patient(random))),
      studies: [{ name: 'cases', data: columnsOf(caseControl(random, 600)), means: ['y'], ...reports('y ~ x') }],
    })),
    design('weighted surveys of 500 and 2000', { ...LINEAR, sampling: { weights: 'weight' } }, (random) => ({
      data: survey(random, 500),
      studies: [{ name: 'survey', data: survey(random, 2000), sampling: { weights: 'weight' }, ...reports('y ~ x') }],
    })),
    design('120 and 400 clusters of four', { ...LINEAR, sampling: { cluster: 'id' } }, (random) => ({
      data: families(random, 120),
      studies: [{ name: 'families', data: families(random, 400), ...reports('y ~ x + cluster(id)') }],
    })),
    design(
      'late entry, n = 500, N = 2000: hazard ratios',
      { ...COX, formula: `${LATE} ~ z1 * z2` },
      (random) => ({
        data: lateEntrants(random, 500),
        studies: [{ name: 'late', data: lateEntrants(random, 2000), ...reports(`${LATE} ~ z1 + z2`) }],
      }),
      coxCoefficients(),
    ),
    design(
      'late entry, n = 500, N = 2000: survival',
      { ...COX, formula: `${LATE} ~ z1 * z2` },
      (random) => ({
        data: lateEntrants(random, 500),
        studies: [{ name: 'late', data: lateEntrants(random, 2000), survival: SUBGROUPS }],
      }),
      coxCoefficients(),
    ),
    design(
      'a treatment that starts during follow-up, 400 and 1500 people',
      { model: 'cox', formula: 'Surv(start, stop, status) ~ x + marker + treated + cluster(id)' },
      (random) => ({
        data: intervals(random, 400),
        studies: [
          {
            name: 'registry',
            data: intervals(random, 1500),
            ...reports('Surv(start, stop, status) ~ x + treated + cluster(id)'),
          },
        ],
      }),
      [...MARKER_TRUTH, ...coefficients([['θ3', 'treated', -Math.LN2]])],
    ),
  ],
};

const predicted = (truths: number[]): Parameter[] =>
  truths.map((truth, prediction) => ({ name: `p${prediction + 1}`, source: { prediction }, truth }));
const RISKS = {
  ...COX,
  predictions: [
    { name: 'low', values: { z1: 1, z2: 0 }, time: 0.5 },
    { name: 'high', values: { z1: 0, z2: 1 }, time: 0.8 },
  ],
};
const TRUE_RISKS = predicted([1 - Math.exp(-0.25 * Math.exp(-0.5)), 1 - Math.exp(-0.64 * Math.E)]);
const PROBABILITIES = {
  ...LOGISTIC,
  predictions: [0, 1.5].map((x) => ({ name: `x = ${x}`, values: { x, marker: x } })),
};
const TRUE_PROBABILITIES = predicted([0, 1.5].map((x) => 1 / (1 + Math.exp(2.5 - 1.2 * x))));
const WITH_INTERCEPT = { models: [{ formula: 'y ~ x', terms: ['(Intercept)', 'x'] }] };

export const predictions: Table = {
  title: 'Predictions',
  notes: [
    `p1 and p2 are the risks or probabilities of two patients. Coverage must be from ${CRITERIA.widerCoverage.join(' to ')}.`,
  ],
  experiments: [
    ...Object.entries({
      'hazard ratios': { models: MAIN_EFFECTS },
      'survival, shared baseline': { survival: SUBGROUPS, baseline: 'shared' as const },
      'survival, scaled baseline': { survival: SUBGROUPS },
    }).map(([name, figures]) =>
      design(
        `Cox, n = 300, N = 2000: ${name}`,
        RISKS,
        (random) => ({
          data: survivalRows(random, 300),
          studies: [{ name: 'site', data: survivalRows(random, 2000), ...figures }],
        }),
        TRUE_RISKS,
      ),
    ),
    design(
      'logistic, n = 800, N = 4000',
      PROBABILITIES,
      (random) => ({
        data: columnsOf(repeated(800, () => patient(random))),
        studies: [{ name: 'site', data: columnsOf(repeated(4000, () => patient(random))), ...WITH_INTERCEPT }],
      }),
      TRUE_PROBABILITIES,
    ),
    design(
      'logistic, 200 cases and 400 others of 4000',
      { ...PROBABILITIES, sampling: TWO_PHASE },
      (random) => {
        const cohort = repeated(4000, () => patient(random));
        return {
          data: columnsOf(stratified(cohort, 'y', [400, 200])),
          studies: [{ name: 'cohort', data: columnsOf(cohort), overlap: 'all', ...WITH_INTERCEPT }],
        };
      },
      TRUE_PROBABILITIES,
    ),
  ],
};
