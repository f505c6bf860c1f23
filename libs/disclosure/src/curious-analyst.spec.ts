// An analyst who asks only ordinary questions, keeps every answer, and subtracts each pair.
import { describe, expect, it } from 'vitest';
import { RefusalError } from '#common';
import { scratchFolder } from '../../../test/support/cli.js';
import { exportFromR } from '../../../test/support/r-data.js';
import { describeWithR } from '../../../test/support/r.js';
import { randomSource } from '../../../test/support/random.js';
import { openSite, prepare } from './testing/sites.js';

const CONDITIONS = {
  'stage == 4': (row) => row.stage === 4,
  smoker: (row) => row.smoker === 1,
  'sex == "M"': (row) => row.sex === 'M',
};
const logistic = (terms, means = []) => ({
  model: 'logistic',
  outcome: 'died',
  models: [{ formula: `died ~ ${terms}` }],
  means,
});
const cox = (figures) => ({ model: 'cox', outcome: 'Surv(years, died)', baseline: 'shared', ...figures });
const byStage = (time) => cox({ survival: [1, 2, 3, 4].map((stage) => ({ subgroup: `stage == ${stage}`, time })) });
const VARIANTS = [
  ...Object.keys(CONDITIONS).flatMap((condition) =>
    ['age', 'size'].map((measurement) => logistic('age', [measurement, condition])),
  ),
  logistic('sex', ['age', 'size', ...Object.keys(CONDITIONS)]),
  ...[
    'age + sex',
    'sex + factor(stage)',
    'age + factor(stage)',
    'size + smoker',
    'age * sex',
    'I(age > 60)',
    'I(age > 65) + size',
    'smoker',
  ].map((terms) => logistic(terms)),
  ...['age + sex', 'factor(stage) + size'].map((terms) =>
    cox({ models: [{ formula: `Surv(years, died) ~ ${terms}` }] }),
  ),
  byStage(3),
  byStage(5),
  {
    model: 'linear',
    outcome: 'size',
    models: [{ formula: 'size ~ age + factor(stage)' }],
    means: ['age', 'stage == 4'],
  },
];

/** Twelve monthly files. Measurements have many digits, so that one can be recognised. */
function* aYearOf(seed) {
  const { normal, uniform, bernoulli, exponential, shuffled } = randomSource(seed);
  const patient = (lateStage) => {
    const stage = bernoulli(lateStage) ? 4 : 1 + Math.floor(3 * uniform());
    const death = (14 * exponential()) / stage;
    const measured = (value) => (bernoulli(0.002) ? NaN : value);
    return {
      age: measured(60 + 10 * normal()),
      size: measured(20 * Math.exp(0.3 * normal())),
      sex: bernoulli(0.5) ? 'M' : 'F',
      smoker: bernoulli(0.08),
      stage,
      death,
      seen: 8 * uniform(),
    };
  };
  let rows = Array.from({ length: 1500 }, () => patient(0.08));
  for (let month = 0; month < 12; month++) {
    const known = rows.map((row) => ({
      ...row,
      years: Math.min(row.death, row.seen),
      died: Number(row.death < row.seen),
    }));
    const columns = ['age', 'size', 'sex', 'smoker', 'stage', 'years', 'died'];
    yield { rows: known, data: Object.fromEntries(columns.map((name) => [name, known.map((row) => row[name])])) };
    const corrected = Math.floor(uniform() * rows.length);
    rows = rows.map((row, i) => ({
      ...row,
      seen: row.seen + (month % 3 === 0) / 4,
      ...(i === corrected && { age: 60 + 10 * normal() }),
    }));
    rows = [
      ...rows.filter(() => !bernoulli(0.0003)),
      ...Array.from({ length: [0, 3, 40, 400][month % 4] }, () => patient(0.004)),
    ];
    if (month === 5) rows = shuffled(rows);
  }
}

/** Σ measurement × condition, and the same outside the condition, for each such pair among a summary's means. */
function totalsIn({ question, n, estimates, covariance, leftOut = [] }) {
  const means = question.means.filter(
    (_, k) => !leftOut.some(({ figure }) => figure === k + question.models[0].terms.length),
  );
  const at = (name) => estimates.length - means.length + means.indexOf(name);
  return means
    .filter((name) => ['age', 'size'].includes(name))
    .flatMap((measurement) => {
      const all = n * estimates[at(measurement)];
      const within = (condition) => n * n * covariance[at(measurement)][at(condition)] + all * estimates[at(condition)];
      const conditions = means.filter((name) => name in CONDITIONS);
      return [
        ['all', all],
        ...conditions.flatMap((name) => [
          [name, within(name)],
          [`not ${name}`, all - within(name)],
        ]),
      ].map(([cell, total]) => ({ measurement, cell, total }));
    });
}

async function play(answer, seed) {
  const [totals, secrets] = [[], { age: new Set(), size: new Set() }];
  let [answered, heldBack, asked] = [0, 0, 0];
  let earlier = [];
  for (const { rows, data } of aYearOf(seed)) {
    rows.forEach((row, i) => {
      for (const name of ['age', 'size']) secrets[name].add(row[name].toFixed(6));
      // A correction's size gives away the new value to whoever knew the old.
      if (earlier[i]?.death === row.death && earlier[i].age !== row.age)
        secrets.age.add(Math.abs(row.age - earlier[i].age).toFixed(6));
    });
    earlier = rows;
    for (const study of randomSource(`${seed} ${rows.length}`).shuffled(VARIANTS)) {
      asked++;
      const verdict = await answer(data, study).catch((error) =>
        error instanceof RefusalError ? undefined : Promise.reject(error),
      );
      if (!verdict) continue;
      answered++;
      heldBack = Math.max(heldBack, 1 - (verdict.summary.n + verdict.summary.rowsDropped) / rows.length);
      totals.push(...totalsIn(verdict.summary));
    }
  }
  const recovered = totals.flatMap((first, k) =>
    totals
      .slice(0, k)
      .filter(
        ({ measurement, cell, total }) =>
          measurement === first.measurement &&
          cell === first.cell &&
          secrets[measurement].has(Math.abs(total - first.total).toFixed(6)),
      ),
  );
  return { recovered: recovered.length, answered: answered / asked, heldBack };
}

describe('a year of monthly growth, corrections and twenty model variants', () => {
  it('gives patients away where no release is remembered', async () => {
    expect(VARIANTS).toHaveLength(20);
    expect((await play((data, study) => prepare(data, study), 1)).recovered).toBeGreaterThan(0);
  });

  it.each([1, 2])('gives none away at a site, which still answers: seed %d', async (seed) => {
    const { recovered, answered, heldBack } = await play(openSite(scratchFolder()), seed);
    expect(recovered).toBe(0);
    expect(answered).toBeGreaterThanOrEqual(0.95);
    expect(heldBack).toBeLessThan(0.15);
  });
});

describeWithR('the Wilms data', () => {
  const wilms = () =>
    exportFromR('survival::nwtco[survival::nwtco$study == 3, c("rel", "edrel", "instit", "histol", "stage", "age")]');
  const model = (terms) => ({ model: 'logistic', outcome: 'rel', models: [{ formula: `rel ~ ${terms.join(' + ')}` }] });
  const TERMS = ['factor(instit)', 'factor(histol)', 'factor(stage)', 'age'];
  const variants = Array.from({ length: 15 }, (_, k) => model(TERMS.filter((_, j) => (k + 1) & (1 << j))));

  it('give every variant of a model from all their rows', async () => {
    const [answer, data] = [openSite(scratchFolder()), wilms()];
    for (const study of variants) expect((await answer(data, study)).summary.n).toBe(1857);
  });

  it('give them all with two ages missing, and again when one age is corrected', async () => {
    const [answer, data] = [openSite(scratchFolder()), wilms()];
    data.age[10] = data.age[900] = NaN;
    for (const study of variants.toReversed()) expect((await answer(data, study)).summary.n).toBe(1855);
    data.age[20] += 12;
    for (const study of variants) expect((await answer(data, study)).summary.n).toBeGreaterThan(1835);
  });

  it('give five-year survival by stage after three-year survival', async () => {
    const [answer, data] = [openSite(scratchFolder()), wilms()];
    const at = (time) => ({ ...byStage(time), outcome: 'Surv(edrel, rel)' });
    await answer(data, at(1095));
    const [{ summary }, whole] = [await answer(data, at(1826)), await prepare(data, at(1826))];
    expect(summary.estimates).toHaveLength(4);
    summary.estimates.forEach((estimate, k) =>
      expect(Math.abs(estimate - whole.summary.estimates[k])).toBeLessThan(0.3 * Math.sqrt(summary.covariance[k][k])),
    );
  });
});
