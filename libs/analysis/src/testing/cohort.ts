import { randomSource } from '../../../../test/support/random.js';

/** Generated patients with an outcome for every model. `time` has heavy ties; `fineTime` has none. */
export function cohort(seed, n, { ageShift = 0 } = {}) {
  const { normal, uniform, bernoulli, poisson, exponential } = randomSource(seed);
  const rows = Array.from({ length: n }, () => {
    const age = 60 + ageShift + 10 * normal();
    const sex = bernoulli(0.5) ? 'M' : 'F';
    const stage = 1 + Math.floor(3 * uniform());
    const marker = 0.3 * stage + normal();
    const centre = bernoulli(0.4) ? 'east' : 'west';
    const exposure = 0.5 + 2 * uniform();
    const risk = 0.03 * (age - 60) + 0.3 * (sex === 'M') + 0.3 * (stage - 2) + 0.4 * (marker - 0.6);
    const [death, lastSeen] = [(6 * exponential()) / Math.exp(risk), 14 * uniform()];
    const fineTime = Math.min(death, lastSeen);
    const outcomes = {
      level: 5 + risk + normal(),
      relapse: bernoulli(1 / (1 + Math.exp(0.5 - risk))),
      count: poisson(exposure * Math.exp(risk)),
      fineTime,
      time: Math.ceil(fineTime),
      status: Number(death < lastSeen),
    };
    return { age, sex, stage, marker, centre, exposure, ...outcomes };
  });
  return Object.fromEntries(Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])]));
}

export const OUTCOMES = { linear: 'level', logistic: 'relapse', poisson: 'count', cox: 'Surv(time, status)' };

/** A plan with two sites that between them report every kind of figure that the model has. */
export function consortium(model, seed = 1) {
  const formula = (terms) => `${OUTCOMES[model]} ~ ${terms}${model === 'poisson' ? ' + offset(log(exposure))' : ''}`;
  const survival = [
    { subgroup: 'stage == 1', time: 3 },
    { subgroup: 'stage %in% c(2, 3)', time: 3 },
    { subgroup: 'stage %in% c(2, 3)', time: 6 },
  ];
  return {
    model,
    formula: formula('age + sex + stage + marker'),
    data: cohort(`${seed} internal`, 300),
    variables: { stage: { levels: [1, 2, 3] } },
    studies: [
      { name: 'a', data: cohort(`${seed} a`, 500), models: [{ formula: formula('age + stage') }] },
      { name: 'b', data: cohort(`${seed} b`, 250), models: [{ formula: formula('age + stage') }] },
      {
        name: 'c',
        data: cohort(`${seed} c`, 400, { ageShift: 3 }),
        models: [{ formula: formula('sex') }],
        means: ['age'],
        ...(model === 'cox' && { survival }),
      },
      { name: 'typed', n: 700, models: [{ formula: formula('sex + stage'), estimates: { sexM: 0.3, stage3: 0.8 } }] },
    ],
  };
}

export function mapColumns(data, change) {
  return Object.fromEntries(Object.entries(data).map(([name, values]) => [name, change(values, name)]));
}

/** The plan with one change made to the internal data and to every site's. */
export function mapData(plan, change) {
  const studies = plan.studies.map((study) => (study.data ? { ...study, data: change(study.data) } : study));
  return { ...plan, data: change(plan.data), studies };
}

export const estimatesOf = ({ coefficients }) => coefficients.map(({ estimate }) => estimate);
export const errorsOf = ({ coefficients }) => coefficients.map(({ se }) => se);
export const codesOf = ({ warnings }) => warnings.map(({ code }) => code);
