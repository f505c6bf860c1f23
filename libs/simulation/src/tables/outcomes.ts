import type { Random } from '#estimation';
import type { PlanInput } from '#protocol';
import { CRITERIA } from '../criteria.js';
import { coefficients, experiment, type Experiment, type Parameter, type StudyInput, type Table } from '../design.js';
import { columnsOf, repeated, type Row } from '../populations/rows.js';

const TERMS = 'treated + x + marker';
const SLOPES = coefficients([
  ['θ1', 'treated', -0.5],
  ['θ2', 'x', 0.4],
  ['θ3', 'marker', 0.5],
]);
const TIME = 1;

const expit = (value: number): number => 1 / (1 + Math.exp(-value));
const predictorOf = ({ treated, x, marker }: Row): number => -0.5 * treated + 0.4 * x + 0.5 * marker;
const markerAt = (x: number, quantile: number): number => 0.4 * x + 3 * (quantile - 0.5);

/** How a model's outcome is drawn, and the mean or the risk by `TIME` that it then has. */
interface Population {
  plan: Pick<PlanInput, 'model' | 'variables'>;
  outcome: string;
  draw(random: Random, patient: Row): Row;
  mean(patient: Row): number;
}

function valued(
  model: PlanInput['model'],
  inverse: (predictor: number) => number,
  draw: (random: Random, mean: number) => number,
): Population {
  const mean = (patient: Row): number => inverse(predictorOf(patient));
  return { plan: { model }, outcome: 'y', mean, draw: (random, patient) => ({ y: draw(random, mean(patient)) }) };
}

function followed(random: Random, time: number, cause: number): Row {
  const censoring = 0.3 + 2.7 * random.uniform();
  return { time: Math.min(time, censoring), status: time < censoring ? cause : 0 };
}

const binary = (random: Random, mean: number): number => random.bernoulli(mean);
const LINEAR = valued(
  'linear',
  (predictor) => 3 + predictor,
  (random, mean) => mean + random.normal(),
);
const LOGISTIC = valued('logistic', (predictor) => expit(predictor - 0.5), binary);
const POISSON = valued('poisson', Math.exp, (random, mean) => random.poisson(mean));
const RISK_RATIO = valued('risk-ratio', (predictor) => Math.exp(predictor - 1.4), binary);

const ORDINAL: Population = {
  plan: { model: 'ordinal' },
  outcome: 'y',
  draw(random, patient) {
    const latent = predictorOf(patient) + Math.log(1 / random.uniform() - 1);
    return { y: [-1, 0, 1.2].filter((threshold) => latent > threshold).length };
  },
  mean: (patient) => expit(predictorOf(patient) + 1),
};

const SURVIVAL = 'Surv(time, status)';
const hazardOf = (patient: Row): number => 0.6 * Math.exp(predictorOf(patient));
const COX: Population = {
  plan: { model: 'cox' },
  outcome: SURVIVAL,
  draw: (random, patient) => followed(random, random.exponential() / hazardOf(patient), 1),
  mean: (patient) => 1 - Math.exp(-TIME * hazardOf(patient)),
};

const CAUSES = { status: { levels: [0, 1, 2], event: 1, competing: [2] } };
const totalHazardOf = (patient: Row): number =>
  hazardOf(patient) + 0.4 * Math.exp(0.3 * patient.treated + 0.5 * patient.x);
const shareOf = (patient: Row): number => hazardOf(patient) / totalHazardOf(patient);
const COMPETING: Population = {
  plan: { model: 'cox', variables: CAUSES },
  outcome: SURVIVAL,
  draw: (random, patient) =>
    followed(random, random.exponential() / totalHazardOf(patient), 2 - random.bernoulli(shareOf(patient))),
  mean: (patient) => shareOf(patient) * (1 - Math.exp(-TIME * totalHazardOf(patient))),
};

/** Fine and Gray's own: at a linear predictor of 0, the incidence by t is 0.6 (1 − exp(−t)). */
const FINE_GRAY: Population = {
  plan: { model: 'fine-gray', variables: CAUSES },
  outcome: SURVIVAL,
  draw(random, patient) {
    const reached = (1 - random.uniform() ** Math.exp(-predictorOf(patient))) / 0.6;
    return reached < 1 ? followed(random, -Math.log1p(-reached), 1) : followed(random, random.exponential(), 2);
  },
  mean: (patient) => 1 - (1 + 0.6 * Math.expm1(-TIME)) ** Math.exp(predictorOf(patient)),
};

function patient(random: Random, { draw }: Population): Row {
  const x = random.below(3) - 1;
  const covariates = { treated: random.bernoulli(0.5), x, marker: markerAt(x, random.uniform()) };
  return { ...covariates, ...draw(random, covariates) };
}

/** Each arm's true average, by the midpoint rule. */
function arms(valueOf: (patient: Row) => number): number[] {
  const patients = [-1, 0, 1].flatMap((x) => repeated(2000, (k) => ({ x, marker: markerAt(x, (k + 0.5) / 2000) })));
  return [0, 1].map(
    (treated) => patients.reduce((total, one) => total + valueOf({ ...one, treated }), 0) / patients.length,
  );
}

type Measure = 'RD' | 'RR' | 'RMST' | 'link';

function effectOf(
  name: Measure,
  { mean, outcome }: Population,
): { effect: NonNullable<PlanInput['effects']>[number]; truth: number } {
  const asked = { name, compare: { treated: [0, 1] }, ...(outcome === SURVIVAL && { time: TIME }) };
  const [reference, other] = arms(name === 'RMST' ? (one) => mean(one) / hazardOf(one) : mean);
  return {
    RD: { effect: asked, truth: other - reference },
    RR: { effect: { ...asked, measure: 'ratio' as const }, truth: other / reference },
    RMST: { effect: { ...asked, measure: 'restricted-mean' as const }, truth: other - reference },
    link: { effect: { ...asked, measure: 'link' as const, time: undefined, where: 'x == 1' }, truth: -0.5 },
  }[name];
}

interface Variant {
  measures?: Measure[];
  plan?: Partial<PlanInput>;
  /** What the site reports, if not the model without the marker. */
  figures?: Partial<StudyInput>;
  /** The terms, if not `TERMS`. */
  terms?: string;
  rows?(random: Random): Row[];
}

const PATIENT = { treated: 1, x: 1, marker: 0.5 };

function setting(label: string, population: Population, variant: Variant = {}): Experiment {
  const { measures = [], terms = TERMS } = variant;
  const { outcome } = population;
  const effects = measures.map((measure) => effectOf(measure, population));
  const parameters: Parameter[] = [
    ...SLOPES,
    { name: 'p', source: { prediction: 0 }, truth: population.mean(PATIENT) },
    ...effects.map(({ effect: { name }, truth }) => ({ name, source: { effect: name }, truth })),
  ];
  const plan = {
    ...population.plan,
    formula: `${outcome} ~ ${terms}`,
    predictions: [{ name: 'p', values: PATIENT, time: outcome === SURVIVAL ? TIME : undefined }],
    effects: effects.map(({ effect }) => effect),
    ...variant.plan,
  };
  const figures = variant.figures ?? { models: [{ formula: `${outcome} ~ ${terms.replace(' + marker', '')}` }] };
  return experiment({
    name: `outcome ${label}`,
    draw: (random) => ({
      data: columnsOf(variant.rows?.(random) ?? repeated(500, () => patient(random, population))),
      studies: [{ name: 'site', data: columnsOf(repeated(2000, () => patient(random, population))), ...figures }],
    }),
    settings: [{ label, plan: (drawn) => ({ ...plan, ...drawn }), parameters, coverage: [...CRITERIA.widerCoverage] }],
  });
}

const POINTS = ['treated == 0 & x < 1', 'treated == 1 & x < 1', 'treated == 0 & x == 1', 'treated == 1 & x == 1'].map(
  (subgroup) => ({ subgroup, time: TIME }),
);

/** Those with the event, and a third of the rest. */
const caseCohort = (population: Population): Variant => ({
  plan: { sampling: { weights: 'weight' } },
  rows: (random) =>
    repeated(1200, () => patient(random, population)).flatMap((row) => {
      const weight = row.status === 1 ? 1 : 3;
      return random.bernoulli(1 / weight) ? [{ ...row, weight }] : [];
    }),
});

const small = (population: Population, n: number): Variant => ({
  plan: { penalty: 'firth' },
  rows: (random) => repeated(n, () => patient(random, population)),
});

const NOTES = [
  'Unless a setting says otherwise, n = 500, and a site of 2,000 reports the model without the marker.',
  `p is one patient's prediction. Coverage must be from ${CRITERIA.widerCoverage.join(' to ')}.`,
];
const MEASURES = 'RD: difference. RR: ratio. RMST: restricted mean. link: the log odds or hazard ratio in a subgroup.';
const INTERACTION = 'treated * x + marker';

export const effects: Table = {
  title: 'Effects',
  notes: [...NOTES, MEASURES],
  experiments: [
    setting('linear', LINEAR, { measures: ['RD', 'RR'] }),
    setting('logistic', LOGISTIC, { measures: ['RD', 'RR', 'link'], terms: INTERACTION }),
    setting('Poisson', POISSON, { measures: ['RD', 'RR'] }),
    setting('Cox: hazard ratios', COX, { measures: ['RD', 'RR', 'RMST', 'link'], terms: INTERACTION }),
    setting('Cox: survival', COX, { measures: ['RD', 'RR', 'RMST'], figures: { survival: POINTS } }),
    setting('Cox: case-cohort from 1,200', COX, { measures: ['RD', 'RR', 'RMST'], ...caseCohort(COX) }),
  ],
};

export const outcomes: Table = {
  title: 'Risk ratios, ordered outcomes, competing events and small samples',
  notes: [...NOTES, MEASURES, 'Of the ordinal outcome, p and RD are for the levels above the lowest.'],
  experiments: [
    setting('risk-ratio', RISK_RATIO, { measures: ['RD'] }),
    setting('ordinal', ORDINAL, { measures: ['RD'] }),
    setting('competing, Cox: hazard ratios', COMPETING, { measures: ['RD', 'RR'] }),
    setting('competing, Cox: incidence', COMPETING, { measures: ['RD', 'RR'], figures: { incidence: POINTS } }),
    setting('Fine–Gray: hazard ratios', FINE_GRAY, { measures: ['RD', 'RR'] }),
    setting('Fine–Gray: incidence, shared baseline', FINE_GRAY, {
      measures: ['RD', 'RR'],
      figures: { incidence: POINTS, baseline: 'shared' },
    }),
    setting('Firth, logistic, n = 150', LOGISTIC, { measures: ['RD'], ...small(LOGISTIC, 150) }),
    setting('Firth, Cox, n = 150', COX, { measures: ['RD'], ...small(COX, 150) }),
  ],
};
