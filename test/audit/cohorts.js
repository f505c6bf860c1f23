// Generated patients, and plans that between them use every kind of summary.
import { readStudyRows, summarizeRows } from '#analysis';
import { parsePlan } from '#protocol';
import { randomSource } from '../support/random.js';

/** Columns of `n` patients. `ageEffect` and `meanAge` make a cohort that disagrees, or has another case mix. */
export function cohort(seed, n, { ageEffect = 0.03, meanAge = 60 } = {}) {
  const random = randomSource(`audit ${seed}`);
  const rows = Array.from({ length: n }, () => {
    const age = Math.round(meanAge + 10 * random.normal());
    const sex = random.bernoulli(0.5) ? 'M' : 'F';
    const marker = Number(random.normal().toFixed(3));
    const risk = ageEffect * (age - 60) + 0.4 * Number(sex === 'M') + 0.5 * marker;
    const [death, exit] = [(8 * random.exponential()) / Math.exp(risk), 2 + 10 * random.uniform()];
    const years = Number((Math.min(death, exit) + 0.01).toFixed(2));
    return {
      age,
      sex,
      marker,
      years,
      died: Number(death <= exit),
      relapse: random.bernoulli(1 / (1 + Math.exp(-risk))),
    };
  });
  return Object.fromEntries(Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])]));
}

export function csvOf(columns) {
  const values = Object.values(columns);
  const rows = values[0].map((_, row) => values.map((column) => column[row]));
  return `${[Object.keys(columns), ...rows].join('\n')}\n`;
}

const variables = { sex: { levels: ['F', 'M'] } };

export function logisticPlan(sites = ['north', 'south'], changes = {}) {
  const studies = sites.map((site) => ({ name: site, site, models: [{ formula: 'relapse ~ age + sex' }] }));
  return {
    name: 'relapse',
    model: 'logistic',
    formula: 'relapse ~ age + sex + marker',
    data: 'internal',
    variables,
    studies,
    ...changes,
  };
}

export function consortiumPlan(complete = ['hill', 'lake', 'tiny'], changes = {}) {
  const { data: _data, studies, ...plan } = logisticPlan(['east']);
  return {
    ...plan,
    name: 'consortium',
    studies: [...complete.map((site) => ({ name: site, site })), ...studies],
    ...changes,
  };
}

export async function coxPlan() {
  const models = [{ formula: 'Surv(years, died) ~ age + sex' }];
  const survival = ['F', 'M'].map((sex) => ({ subgroup: `sex == "${sex}"`, time: 4 }));
  const plan = {
    name: 'survival',
    model: 'cox',
    formula: 'Surv(years, died) ~ age + sex + marker',
    data: 'internal',
    variables,
    ties: 'efron',
    weighting: 'adaptive',
  };
  const byFile = { name: 'by-file', survival: [{ time: 3 }], baseline: 'shared' };
  const asked = parsePlan({ ...plan, studies: [{ ...byFile, site: 'elsewhere' }] });
  const summary = summarizeRows(await readStudyRows(asked, byFile.name, cohort('by file', 500)));
  const estimates = { age: { estimate: 0.028, se: 0.004 }, sexM: { ratio: 1.45, ci: [1.24, 1.7] } };
  const studies = [
    { name: 'north', site: 'north', models },
    { name: 'south', site: 'south', survival, means: ['age'] },
    { name: 'west', site: 'west', models },
    { name: 'paper', n: 1200, models: [{ ...models[0], estimates }] },
    { ...byFile, summary },
  ];
  return { ...plan, studies };
}
