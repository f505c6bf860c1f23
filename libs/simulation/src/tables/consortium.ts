import { fit, questionVariables, type SiteRows } from '#analysis';
import { policyWith, prepareSummary } from '#disclosure';
import type { Random } from '#estimation';
import type { PlanInput, Summary } from '#protocol';
import { CRITERIA } from '../criteria.js';
import { experiment, type Experiment, type Parameter, type StudyInput, type Table } from '../design.js';
import { BOTH_SLOPES, LOGISTIC, regressionCoefficients, regressionRows, RESPONSES } from '../populations/regression.js';
import { COX, coxCoefficients, MAIN_EFFECTS, survivalRows } from '../populations/survival.js';
import { drawSize, sampleOf, type Rows } from './differing.js';

const coverage = (): [number, number] => [...CRITERIA.widerCoverage];

/** The rows key the blur too, so one secret serves. */
const SECRET = new Uint8Array(32);

function blurred(site: SiteRows): Summary {
  const policy = policyWith({ data: 'rows', variables: questionVariables(site.asked) });
  return prepareSummary(site, policy, { secret: SECRET }).summary;
}

interface Family {
  name: string;
  plan: Pick<PlanInput, 'model' | 'formula'>;
  /** `shift` is the mean of z1. */
  rows(random: Random, n: number, shift: number): Rows;
  parameters: Parameter[];
  others: (Omit<StudyInput, 'name'> & { shift?: number })[];
}

const logisticRows: Family['rows'] = (random, n, shift) => regressionRows(random, n, RESPONSES.logistic, shift);
const coxRows: Family['rows'] = (random, n, shift) => survivalRows(random, n, { shift });
const QUARTERS = ['z1 <= 0', 'z1 > 0'].flatMap((side) =>
  [0, 1].map((z2) => ({ subgroup: `${side} & z2 == ${z2}`, time: z2 ? 0.4 : 0.75 })),
);

const FAMILIES: Family[] = [
  {
    name: 'logistic, reduced models',
    plan: LOGISTIC,
    rows: logisticRows,
    parameters: regressionCoefficients().slice(1),
    others: [0, 1, 0, 1].map((k) => ({ models: [BOTH_SLOPES[k]] })),
  },
  {
    name: 'Cox, survival and case mix',
    plan: COX,
    rows: coxRows,
    parameters: coxCoefficients(),
    others: [
      { survival: QUARTERS },
      { survival: QUARTERS, means: ['z1'], shift: 0.3 },
      { models: MAIN_EFFECTS, means: ['z1'], shift: -0.3 },
    ],
  },
];

/** Each site's population is ν patients from the paper's. The first site's own truth is its population's fit. */
function differing({ name, plan, rows, parameters, others }: Family): Experiment {
  return experiment<{ studies: StudyInput[]; own: Record<string, number> }>({
    name: `consortium ${name}`,
    async draw(random) {
      const size = drawSize(random);
      const first = rows(random, size, 0);
      const drawn = (n: number, shift = 0): Rows => sampleOf(random, n, size, (needed) => rows(random, needed, shift));
      const studies = [
        { data: sampleOf(random, 500, size, () => first) },
        { data: drawn(500) },
        { data: drawn(500) },
        ...others.map(({ shift, ...reports }) => ({ data: drawn(1000, shift), ...reports })),
      ];
      const { coefficients } = await fit({ ...plan, data: first });
      return {
        studies: studies.map((study, m) => ({ name: `site ${m + 1}`, ...study })),
        own: Object.fromEntries(coefficients.map(({ term, estimate }) => [term, estimate])),
      };
    },
    settings: [undefined, blurred].map((summarize) => ({
      label: `${name}${summarize ? ', blurred' : ''}`,
      coverage: coverage(),
      summarize,
      plan: ({ studies }) => ({ ...plan, studies }),
      truth: ({ own }) => own,
      parameters: [
        ...parameters.map((one) => ({ ...one, isAverage: true })),
        ...parameters.map((one) => ({ ...one, name: `own ${one.name}`, site: 0 })),
      ],
    })),
  });
}

export const consortium: Table = {
  title: 'No central rows: three complete sites of 500, and others of 1000',
  notes: [
    "Each site's population is ν patients drawn from the paper's, with ν as in the table `differing`. θ is the average",
    "site's, and `own` the first site's. In the Cox settings two sites have z1 shifted by 0.3, and report its mean.",
    `Coverage must be from ${CRITERIA.widerCoverage.join(' to ')}.`,
  ],
  experiments: FAMILIES.map(differing),
};

/** One patient in twelve has the event, so a site of 400 has six events for each term of the full model. */
const RARE = { intercept: -3.3, slopes: [0.8, 0.6, 1, 0.5, 0.4] };
const TERMS = RARE.slopes.map((_, j) => `x${j + 1}`);

function rareRows(random: Random, n: number): Rows {
  const columns = TERMS.map((_, j) =>
    new Float64Array(n).map(() => (j % 2 || j === 2 ? random.bernoulli(0.25) : random.normal())),
  );
  const y = new Float64Array(n).map((_, row) => {
    const predictor = RARE.slopes.reduce((total, slope, j) => total + slope * columns[j][row], RARE.intercept);
    return random.bernoulli(1 / (1 + Math.exp(-predictor)));
  });
  return { y, ...Object.fromEntries(TERMS.map((term, j) => [term, columns[j]])) };
}

const formulaOf = (terms: string[]): string => `y ~ ${terms.join(' + ')}`;
const RARE_PLAN = { model: 'logistic', formula: formulaOf(TERMS) } as const;
const RARE_TRUTH = [0, 1, 2].map((j) => ({ name: `θ${j + 1}`, source: { term: TERMS[j] }, truth: RARE.slopes[j] }));
const sitesOf = (random: Random, count: number, n: number): StudyInput[] =>
  Array.from({ length: count }, (_, m) => ({ name: `site ${m + 1}`, data: rareRows(random, n) }));

export const smallSites: Table = {
  title: 'Many small sites of one population, logistic model of five terms',
  notes: [`One patient in twelve has the event. Coverage must be from ${CRITERIA.widerCoverage.join(' to ')}.`],
  experiments: [
    experiment<Pick<PlanInput, 'data' | 'studies'>>({
      name: 'small sites beside internal rows',
      draw: (random) => ({
        data: rareRows(random, 2000),
        studies: sitesOf(random, 100, 400).map((site) => ({
          ...site,
          models: [{ formula: formulaOf(TERMS.slice(0, 4)) }],
        })),
      }),
      settings: [1, 2].map((rounds) => ({
        label: `2000 internal rows, and 100 sites of 400 that lack a term: ${rounds === 1 ? 'one round' : 'two rounds'}`,
        misspecified: rounds === 1,
        coverage: coverage(),
        plan: (drawn) => ({ ...RARE_PLAN, ...drawn, rounds }),
        parameters: RARE_TRUTH,
      })),
    }),
  ],
};
