import { fit } from '#analysis';
import type { PlanInput } from '#protocol';
import { CRITERIA } from '../criteria.js';
import { experiment, type Experiment, type StudyInput, type Table } from '../design.js';
import { LOGISTIC, regressionCoefficients, regressionRows, RESPONSES } from '../populations/regression.js';
import { COX, coxCoefficients, MAIN_EFFECTS, SUBGROUPS, survivalRows } from '../populations/survival.js';
import { sampleOf, type Family as Population, type Rows } from './differing.js';

const INTERNAL = 500;
const EXTERNAL = 1000;

interface Family extends Population {
  effect: NonNullable<PlanInput['effects']>[number] & { truth: number };
}

/** The mean over a standard normal variable, by the trapezoid rule. */
function normalMean(value: (z: number) => number): number {
  const nodes = Array.from({ length: 81 }, (_, k) => (k - 40) / 5);
  return nodes.reduce((sum, z) => sum + value(z) * Math.exp((-z * z) / 2), 0) / (5 * Math.sqrt(2 * Math.PI));
}

const chance = (z1: number, z: number): number => 1 / (1 + Math.exp(-0.1 - 0.1 * z1 - 0.2 * Math.SQRT2 * z));
const logistic: Family = {
  name: 'logistic, the slope of Z₁',
  plan: LOGISTIC,
  rows: (random, n) => regressionRows(random, n, RESPONSES.logistic),
  reports: { models: [{ formula: 'y ~ z1' }] },
  parameters: regressionCoefficients().slice(1),
  effect: { name: 'difference', compare: { z1: [0, 1] }, truth: normalMean((z) => chance(1, z) - chance(0, z)) },
};

const risk = (z1: number, z2: number): number => -Math.expm1(-0.25 * Math.exp(-0.5 * z1 + (1 - 0.5 * z1) * z2));
const cox = (name: string, reports: Family['reports']): Family => ({
  name,
  plan: COX,
  rows: survivalRows,
  reports,
  parameters: coxCoefficients(),
  effect: { name: 'difference', compare: { z2: [0, 1] }, time: 0.5, truth: normalMean((z) => risk(z, 1) - risk(z, 0)) },
});
const hazardRatios = cox('Cox, hazard ratios', { models: MAIN_EFFECTS });

function alike({ name, plan, rows, reports, parameters, effect: { truth, ...effect } }: Family): Experiment {
  return experiment<{ data: Rows; studies: StudyInput[] }>({
    name: `forecast ${name}`,
    draw: (random) => ({
      data: rows(random, INTERNAL),
      studies: [{ name: 'site', data: rows(random, EXTERNAL), ...reports }],
    }),
    settings: [
      {
        label: `${name}: fixed`,
        coverage: [...CRITERIA.widerCoverage],
        plan: (drawn) => ({ ...plan, ...drawn, effects: [effect] }),
        parameters: [...parameters, { name: effect.name, source: { effect: effect.name }, truth }],
        forecast: {},
      },
    ],
  });
}

/** The analysis does not know ν, and the forecast does. */
function differing({ name, plan, rows, reports, parameters }: Family, nu: number): Experiment {
  return experiment<{ data: Rows; studies: StudyInput[]; truth: Record<string, number> }>({
    name: `forecast ${name} ${nu}`,
    async draw(random) {
      const own = rows(random, nu);
      const { coefficients } = await fit({ ...plan, data: own });
      const studies = [1, 2, 3].map((m) => ({
        name: `site ${m}`,
        data: sampleOf(random, EXTERNAL, nu, (needed) => rows(random, needed)),
        ...reports,
      }));
      const truth = Object.fromEntries(coefficients.map(({ term, estimate }) => [term, estimate]));
      return { data: sampleOf(random, INTERNAL, nu, () => own), studies, truth };
    },
    settings: [
      {
        label: `${name}, 3 studies, ν = ${nu}: random`,
        coverage: [...CRITERIA.widerCoverage],
        plan: ({ data, studies }) => ({ ...plan, weighting: 'random', data, studies }),
        truth: ({ truth }) => truth,
        parameters,
        forecast: { nu },
      },
    ],
  });
}

export const forecasts: Table = {
  title: `Forecast gains against those seen, n = ${INTERNAL}, N = ${EXTERNAL}`,
  notes: [
    "Each replication's forecast uses its internal rows and the studies' sizes alone. The mean forecast must be within",
    `${100 * CRITERIA.forecast}% of RE, the gain that is seen. The difference is that of a risk, between two values of a covariate.`,
  ],
  experiments: [
    alike(logistic),
    alike(hazardRatios),
    alike(cox('Cox, survival', { survival: SUBGROUPS, baseline: 'shared' })),
    differing(logistic, 1000),
    differing(hazardRatios, 1000),
  ],
};
