import type { Random } from '#estimation';
import { coefficients, experiment, type Experiment, type Table } from '../design.js';
import { CRITERIA } from '../criteria.js';

const THETA = [0.4, 0.5, -0.6];
const IMPUTATION = { copies: 10, iterations: 5 };

type Rows = Record<'y' | 'time' | 'z1' | 'z2' | 'z3', Float64Array>;
type Patients = Record<'whole' | 'gappy', Rows>;
type Model = 'logistic' | 'cox';

const expit = (value: number): number => 1 / (1 + Math.exp(-value));

/** The same patients whole, and with gaps that go with the outcome and with z1, which every study has. */
function patients(random: Random, n: number, model: Model): Patients {
  const [y, time, z1, z2, z3] = Array.from({ length: 5 }, () => new Float64Array(n));
  for (let i = 0; i < n; i++) {
    z1[i] = random.normal();
    z2[i] = 0.5 * z1[i] + random.normal();
    z3[i] = random.bernoulli(expit(0.5 * z2[i]));
    const predictor = THETA[0] * z1[i] + THETA[1] * z2[i] + THETA[2] * z3[i];
    const death = random.exponential() / Math.exp(predictor);
    time[i] = Math.min(death, 1.5 * random.uniform());
    y[i] = model === 'cox' ? Number(time[i] === death) : random.bernoulli(expit(predictor - 0.5));
  }
  const blanked = (values: Float64Array, chance: (i: number) => number): Float64Array =>
    values.map((value, i) => (random.bernoulli(chance(i)) ? NaN : value));
  const whole = { y, time, z1, z2, z3 };
  const gappy = {
    ...whole,
    z2: blanked(z2, (i) => (y[i] && z1[i] > 0 ? 0.6 : 0.2)),
    z3: blanked(z3, (i) => (y[i] ? 0.2 : 0.1)),
  };
  return { whole, gappy };
}

const SETTINGS = [
  { label: 'gaps in the internal rows, which are dropped', internal: 'gappy', external: 'whole', isDropped: true },
  { label: 'gaps in the internal rows', internal: 'gappy', external: 'whole', isDropped: false },
  { label: 'gaps at the site', internal: 'whole', external: 'gappy', isDropped: false },
  { label: 'gaps on both sides', internal: 'gappy', external: 'gappy', isDropped: false },
] as const;

function gapsIn(model: Model): Experiment {
  const outcome = model === 'cox' ? 'Surv(time, y)' : 'y';
  return experiment<{ internal: Patients; external: Patients; seed: number }>({
    name: `imputed ${model}`,
    draw: (random) => ({
      internal: patients(random, 500, model),
      external: patients(random, 1000, model),
      seed: random.below(2 ** 31),
    }),
    settings: SETTINGS.map(({ label, internal, external, isDropped }) => ({
      label: `${model === 'cox' ? 'Cox' : 'Logistic'}, ${label}`,
      misspecified: isDropped,
      coverage: [...CRITERIA.widerCoverage],
      plan(data) {
        const imputation = isDropped ? undefined : { ...IMPUTATION, seed: data.seed };
        const models = [{ formula: `${outcome} ~ z1 + z2` }];
        return {
          model,
          formula: `${outcome} ~ z1 + z2 + z3`,
          data: data.internal[internal],
          imputation,
          studies: [{ name: 'site', data: data.external[external], imputation, models }],
        };
      },
      parameters: coefficients(THETA.map((truth, j) => [`θ${j + 1}`, `z${j + 1}`, truth])),
    })),
  });
}

export const imputation: Table = {
  title: 'Incomplete rows, n = 500',
  notes: [
    'z2 is missing in 60% of those with an event and z1 above 0, and in 20% of the rest; the binary z3 in 20% with an event, and 10% without.',
    'A site of 1,000 reports z1 + z2. Each side that has gaps makes 10 copies.',
  ],
  experiments: [gapsIn('logistic'), gapsIn('cox')],
};
