import { fit } from '#analysis';
import { cached } from '#common';
import type { PlanInput } from '#protocol';
import { CRITERIA } from '../criteria.js';
import { experiment, type Experiment, type Parameter, type StudyInput, type Table } from '../design.js';
import {
  BOTH_SLOPES,
  LINEAR,
  LOGISTIC,
  regressionCoefficients,
  regressionRows,
  RESPONSES,
} from '../populations/regression.js';
import { COX, coxCoefficients, MAIN_EFFECTS, SUBGROUPS, survivalRows } from '../populations/survival.js';
import { publish } from '../publish.js';
import type { Random } from '#estimation';

export type Rows = Record<string, Float64Array>;

export interface Family {
  name: string;
  plan: Pick<PlanInput, 'model' | 'formula'>;
  rows(random: Random, n: number): Rows;
  reports: Omit<StudyInput, 'name'>;
  parameters: Parameter[];
}

const regression = (plan: typeof LINEAR | typeof LOGISTIC): Family => ({
  name: plan.model,
  plan,
  rows: (random, n) => regressionRows(random, n, RESPONSES[plan.model]),
  reports: { models: BOTH_SLOPES },
  parameters: regressionCoefficients().slice(1),
});
const cox = (name: string, reports: Family['reports']): Family => ({
  name,
  plan: COX,
  rows: survivalRows,
  reports,
  parameters: coxCoefficients(),
});
export const FAMILIES = {
  linear: regression(LINEAR),
  logistic: regression(LOGISTIC),
  hazardRatios: cox('Cox, hazard ratios', { models: MAIN_EFFECTS }),
  survival: cox('Cox, survival', { survival: SUBGROUPS, baseline: 'shared' }),
};

/** The range of ν in real multi-site studies, and a little below. */
const SIZES = [200, 20_000];

export const drawSize = (random: Random): number => Math.round(SIZES[0] * (SIZES[1] / SIZES[0]) ** random.uniform());

/** n rows from a population of `size` patients. `patients` gives as many of them as the sample turns out to need. */
export function sampleOf(random: Random, n: number, size: number, patients: (count: number) => Rows): Rows {
  const seen = new Map<number, number>();
  const drawn = Int32Array.from({ length: n }, () =>
    cached(seen, Math.floor(size * random.uniform()), () => seen.size),
  );
  const pick = (column: Float64Array): Float64Array => new Float64Array(n).map((_, i) => column[drawn[i]]);
  return Object.fromEntries(Object.entries(patients(seen.size)).map(([name, column]) => [name, pick(column)]));
}

/** Each study's population is ν patients from the paper's, and its rows are drawn from those. */
function differing({ name, plan, rows, reports, parameters }: Family, count: number, always?: number): Experiment {
  const label = `${name}, ${count} studies${always ? `, always ν = ${always}` : ''}`;
  return experiment<{ data: Rows; studies: StudyInput[]; truth: Record<string, number> }>({
    name: `differing ${label}`,
    async draw(random) {
      const size = always ?? drawSize(random);
      const own = rows(random, size);
      const { coefficients } = await fit({ ...plan, data: own });
      const studies = Array.from({ length: count }, (_, m) => ({
        name: `site ${m + 1}`,
        data: sampleOf(random, 1000, size, (needed) => rows(random, needed)),
        ...reports,
      }));
      const truth = Object.fromEntries(coefficients.map(({ term, estimate }) => [term, estimate]));
      return { data: sampleOf(random, 500, size, () => own), studies, truth };
    },
    settings: (['random', 'fixed'] as const).map((weighting) => ({
      label: `${label}: ${weighting}`,
      misspecified: weighting === 'fixed' || always !== undefined,
      coverage: [...CRITERIA.widerCoverage],
      plan: ({ data, studies }) => ({ ...plan, weighting, data, studies }),
      truth: ({ truth }) => truth,
      parameters,
    })),
  });
}

export const differingPopulations: Table = {
  title: 'Populations that differ, n = 500, N = 1000',
  notes: [
    "Each study's population, the internal one too, is ν patients drawn from the paper's, and its rows are drawn from",
    `those. Each replication draws ν from ${SIZES.join(' to ')}, evenly in its logarithm. The truth is the internal population's θ.`,
    `Coverage must be from ${CRITERIA.widerCoverage.join(' to ')}. The last setting holds ν below the prior's median, with too few figures to show it.`,
  ],
  experiments: [
    ...[FAMILIES.linear, FAMILIES.logistic, FAMILIES.hazardRatios].flatMap((family) => [
      differing(family, 3),
      differing(family, 20),
    ]),
    differing(FAMILIES.survival, 3),
    differing(FAMILIES.linear, 3, 500),
  ],
};

function alike({ name, plan, rows, reports, parameters }: Family, n: number, size: number): Experiment {
  const label = `${name}, n = ${n}, N = ${size}`;
  return experiment({
    name: `alike ${label}`,
    async draw(random) {
      const study = { name: 'external', data: rows(random, size), ...reports };
      return { data: rows(random, n), study: plan.model === 'cox' ? study : await publish(plan, study) };
    },
    settings: (['fixed', 'random'] as const).map((weighting) => ({
      label: `${label}: ${weighting}`,
      coverage: weighting === 'random' ? [CRITERIA.coverage[0], 1] : undefined,
      plan: ({ data, study }) => ({ ...plan, weighting, data, studies: [study] }),
      parameters,
    })),
  });
}

export const costOfRandom: Table = {
  title: "What random weighting costs in the paper's settings",
  notes: [
    `The populations are alike, so random intervals are wider than they need be: coverage must be at least ${CRITERIA.coverage[0]}.`,
  ],
  experiments: [
    alike(FAMILIES.linear, 1000, 2000),
    alike(FAMILIES.logistic, 1000, 1000),
    alike(FAMILIES.survival, 100, 500),
    alike(FAMILIES.survival, 500, 1000),
  ],
};
