// Generated data and plans for the estimator's benchmark.
import { randomSource } from '../support/random.js';

const COVARIATES = Array.from({ length: 10 }, (_, j) => `x${j + 1}`);
const EFFECTS = [0.5, -0.4, 0.3, -0.2, 0.1, 0.3, -0.3, 0.2, -0.1, 0];

function columnsOf(names, n, draw) {
  const columns = names.map(() => new Float64Array(n));
  for (let i = 0; i < n; i++) draw().forEach((value, j) => (columns[j][i] = value));
  return Object.fromEntries(names.map((name, j) => [name, columns[j]]));
}

/** The paper's linear or logistic setting: n = 1,000, and a study of 1,000 that reports the slope of each covariate. */
export function paperSetting(model) {
  const { normal, bernoulli } = randomSource(model);
  const data = columnsOf(['y', 'z1', 'z2'], 1000, () => {
    const z1 = normal();
    const z2 = 0.6 * z1 + Math.sqrt(1.64) * normal();
    const predictor = 0.1 + 0.1 * z1 + 0.2 * z2;
    return [model === 'linear' ? predictor + normal() : bernoulli(1 / (1 + Math.exp(-predictor))), z1, z2];
  });
  const models = [
    { formula: 'y ~ z1', estimates: { z1: 0.22 } },
    { formula: 'y ~ z2', estimates: { z2: 0.23 } },
  ];
  return { model, formula: 'y ~ z1 + z2', data, studies: [{ name: 'external', n: 1000, models }] };
}

function tenCovariates(outcomes, n, drawOutcomes) {
  const random = randomSource(outcomes.join());
  return columnsOf([...outcomes, ...COVARIATES], n, () => {
    const shared = random.normal();
    const x = COVARIATES.map((_, j) => (j % 5 === 4 ? random.bernoulli(0.4) : 0.5 * shared + random.normal()));
    return [
      ...drawOutcomes(
        x.reduce((sum, value, j) => sum + EFFECTS[j] * value, 0),
        random,
      ),
      ...x,
    ];
  });
}

/** Ten covariates, and studies that each report the same model of five. */
export function logistic(n, studyCount = 1) {
  const data = tenCovariates(['y'], n, (predictor, { bernoulli }) => [bernoulli(1 / (1 + Math.exp(1 - predictor)))]);
  const reduced = COVARIATES.slice(0, 5);
  const { normal } = randomSource('studies');
  const studies = Array.from({ length: studyCount }, (_, m) => {
    const size = 2000 + 10 * m;
    const estimates = Object.fromEntries(
      reduced.map((name, j) => [name, EFFECTS[j] + (2 * normal()) / Math.sqrt(size)]),
    );
    return { name: `study-${m}`, n: size, models: [{ formula: `y ~ ${reduced.join(' + ')}`, estimates }] };
  });
  return { model: 'logistic', formula: `y ~ ${COVARIATES.join(' + ')}`, data, studies };
}

/** Ten covariates, continuous times with 30% censored, and four survival figures on a scaled baseline. */
export function cox(n) {
  const data = tenCovariates(['time', 'status'], n, (predictor, { exponential }) => {
    const [death, lastSeen] = [exponential() / Math.exp(predictor), 2.6 * exponential()];
    return [Math.min(death, lastSeen), Number(death < lastSeen)];
  });
  const survival = [
    { subgroup: 'x1 <= 0', time: 0.5, estimate: 0.66 },
    { subgroup: 'x1 > 0', time: 0.5, estimate: 0.48 },
    { subgroup: 'x1 <= 0', time: 1, estimate: 0.46 },
    { subgroup: 'x1 > 0', time: 1, estimate: 0.27 },
  ];
  const formula = `Surv(time, status) ~ ${COVARIATES.join(' + ')}`;
  return { model: 'cox', formula, data, studies: [{ name: 'registry', n: 20_000, survival }] };
}

/** The same rows under a design: unequal weights, clusters of 20, or entry part of the way through follow-up. */
export function designed(plan, design) {
  const { uniform } = randomSource(design);
  const { data, formula } = plan;
  const column = (value) => data.x1.map((_, row) => value(row));
  return {
    weighted: () => ({ ...plan, data: { ...data, w: column(() => 1 + 4 * uniform()) }, sampling: { weights: 'w' } }),
    clustered: () => ({
      ...plan,
      data: { ...data, id: column((row) => Math.floor(row / 20)) },
      sampling: { cluster: 'id' },
    }),
    'late-entering': () => ({
      ...plan,
      data: { ...data, entry: column((row) => (row % 2) * 0.5 * uniform() * data.time[row]) },
      formula: formula.replace('Surv(', 'Surv(entry, '),
    }),
  }[design]();
}
