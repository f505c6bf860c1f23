import { describe, expect, it } from 'vitest';
import { checkSummary, readSiteRows, readStudyRows } from '#analysis';
import { parsePlan } from '#protocol';
import { describeWithR, runR } from '../../../../test/support/r.js';
import { randomSource } from '../../../../test/support/random.js';
import { exposureOf } from '../exposure.js';
import { policyWith, prepareSummary } from '../index.js';
import { blurred, noise, orRule, patients, pick, prepare, regress, secretOf, survive } from '../testing/sites.js';
import { Draws } from './draws.js';
import { drawBlur } from './weights.js';

const mean = (list) => list.reduce((total, value) => total + value, 0) / list.length;
const shuffled = (data, seed) => pick(data, randomSource(seed).shuffled([...data.id.keys()]));
const logistic = (...formulas) => ({ model: 'logistic', outcome: 'sick', ...regress(...formulas) });

async function rowsOf(data, { model = 'linear', outcome = 'y', ...study }, person?) {
  const plan = parsePlan({
    model,
    formula: `${outcome} ~ x`,
    data: 'i.csv',
    studies: [{ name: 's', site: 's', ...study }],
  });
  return readStudyRows(plan, 's', data, { person });
}

describeWithR('the weights', () => {
  it("follow R's gamma distribution", () => {
    const variances = [0.003, 0.6, 2.5];
    const draws = new Draws(secretOf(1));
    const sample = variances.flatMap((variance) => Array.from({ length: 10_000 }, () => draws.gamma(variance)));
    const shape = '1 / rep(input$variances, each = 10000)';
    const test = `tapply(pgamma(input$sample, ${shape}, ${shape}), ${shape}, function(u) ks.test(u, "punif")$p.value)`;
    expect(runR(`min(suppressWarnings(${test}))`, { sample, variances })).toBeGreaterThan(0.001);
  });
});

describe("a row's weight", () => {
  /** `blur` over each row's variance, from many draws. */
  async function cellSizes(data, study, groups, person?) {
    const exposure = exposureOf(await rowsOf(data, study, person), person);
    const policy = policyWith({ data: 's', variables: [] });
    const draws = Array.from({ length: 600 }, (_, k) => drawBlur(exposure, policy, new Draws(secretOf(k))).weights);
    const squares = (from, to) => draws.flatMap((weights) => [...weights.slice(from, to)].map((w) => (w - 1) ** 2));
    return { draws, ratios: groups.map(([from, to, size]) => 3 / mean(squares(from, to)) / size) };
  }
  const expectOnes = (ratios) => ratios.forEach((ratio) => expect(Math.abs(ratio - 1)).toBeLessThan(0.12));
  const level = (row) => (row < 10 ? 'a' : row < 50 ? 'b' : 'c');
  const competing = { status: (row) => (row < 40 ? 1 + Number(row >= 10) : row % 3) };

  it.each([
    ['all rows', {}, regress('y ~ x'), [[0, 200, 200]]],
    [
      'a level',
      { g: level },
      regress('y ~ g'),
      [
        [0, 10, 10],
        [10, 50, 40],
        [50, 200, 150],
      ],
    ],
    [
      'an outcome',
      { sick: (row) => Number(row < 20) },
      logistic('sick ~ x'),
      [
        [0, 20, 20],
        [20, 200, 180],
      ],
    ],
    [
      'a mean',
      {},
      { ...regress('y ~ z'), means: ['id <= 30'] },
      [
        [0, 30, 30],
        [30, 200, 170],
      ],
    ],
    ['a dose that few take', { g: (row) => (row < 20 ? row + 1 : 0) }, regress('y ~ g'), [[0, 20, 20]]],
    [
      "a subgroup's events",
      {},
      survive(['id <= 100', 10], ['id <= 100', 40]),
      [
        [0, 10, 10],
        [10, 40, 40],
        [40, 100, 100],
      ],
    ],
    [
      "a level within a model's subgroup",
      { g: (row) => row % 100 < 15 },
      regress('y ~ g + subgroup(id <= 100)'),
      [
        [0, 15, 15],
        [15, 100, 85],
      ],
    ],
  ])('has the variance of its smallest cell: %s', async (_name, extra, study, groups) =>
    expectOnes((await cellSizes(patients(200, extra), study, groups)).ratios),
  );

  it("is shared by a person's rows, and its cells count people", async () => {
    const data = patients(200, { id: (row) => row >> 2, g: (row) => row < 40 });
    const { draws, ratios } = await cellSizes(
      data,
      regress('y ~ g'),
      [
        [0, 40, 10],
        [40, 200, 40],
      ],
      'id',
    );
    expectOnes(ratios);
    expect(new Set(draws[0]).size).toBe(50);
    expect(new Set(draws[0].slice(4, 8)).size).toBe(1);
  });

  it('counts competing events apart from the others', async () => {
    const study = { model: 'fine-gray', outcome: 'Surv(time, status)', incidence: [{ time: 40 }], baseline: 'shared' };
    const variables = { status: { event: [1], competing: [2] } };
    const summaries = [];
    for (let k = 0; k < 300; k++) summaries.push(await blurred(patients(200, competing), { ...study, variables }, k));
    // Nobody is censored by then, so incidence is the weighted share of 10 rows in 200, which 3 more would move.
    const totals = summaries.map(({ estimates }) => 200 * estimates[0]);
    expect(mean(totals)).toBeCloseTo(10, 0);
    expect(mean(totals.map((total) => (total - 10) ** 2))).toBeGreaterThan(2.2);
  });
});

describe('a blurred summary', () => {
  const visits = { id: (row) => row >> 1, ward: (row) => row >> 3, w: (row) => 1 + (row % 3) };
  const coarse = { x: (row) => row % 4, y: (row) => Math.round(3 * noise(row, 0)) };
  const gaps = { z: (row) => (row % 7 ? noise(row, 2) : NaN) };
  const QUESTIONS = {
    'a model, means and a table': [{}, { ...logistic('sick ~ x + sex'), means: ['x', 'z'], describe: true }],
    'survival with ties': [
      { time: (row) => row % 40, status: (row) => Number(row % 3 > 0) },
      survive(['sex == "F"', 20]),
    ],
    'rows that are alike': [coarse, regress('y ~ x + sex')],
    'two rare terms': [{ a: (row) => row < 9, b: (row) => row > 6 && row < 20 }, regress('y ~ a + b')],
    'incomplete rows and a subset': [gaps, { ...regress('y ~ x + z'), subset: 'x < 0.9' }],
    'weights and clusters': [
      { ...visits, ...coarse },
      { ...regress('y ~ x'), sampling: { cluster: 'ward', weights: 'w' } },
    ],
    'people within clusters': [visits, { ...regress('y ~ x'), sampling: { cluster: 'ward' } }, { person: 'id' }],
    'imputed copies': [gaps, { ...regress('y ~ x + z'), imputation: { copies: 3 } }],
    "Firth's penalty": [{}, { ...logistic('sick ~ x'), penalty: 'firth' }],
    'an ordered outcome': [coarse, { model: 'ordinal', ...regress('y ~ x + sex') }],
    'a risk ratio': [{}, { ...logistic('sick ~ x'), model: 'risk-ratio' }],
  };

  it.each(Object.entries(QUESTIONS))(
    'has the same bytes in any order, near the exact one: %s',
    async (_name, [extra, study, policy]) => {
      const data = patients(400, extra);
      const summary = await blurred(data, study, 1, policy);
      const renamed = {
        ...data,
        id: data.id.map((id) => 9000 - id),
        ward: data.ward?.map((ward) => `w${ward}`) ?? data.id,
      };
      for (const seed of [1, 2]) {
        expect(JSON.stringify(await blurred(shuffled(renamed, seed), study, 1, policy))).toBe(JSON.stringify(summary));
      }
      expect(checkSummary(summary, summary.question)).toMatchObject({ version: 3, blur: 3 });
      expect((await blurred(data, study, 2, policy)).estimates).not.toEqual(summary.estimates);
      const exact = (await prepare(data, study, policy)).summary;
      exact.estimates.forEach((estimate, j) =>
        expect(Math.abs(summary.estimates[j] - estimate)).toBeLessThan(1.5 * Math.sqrt(exact.covariance[j][j])),
      );
    },
  );

  it('gets fresh weights from any change in a value that it uses, and from no other', async () => {
    const data = patients(400);
    const ask = async (changes) => (await blurred({ ...data, ...changes }, regress('y ~ x + sex'))).estimates;
    const nudged = (values) => values.with(7, values[7] + 1e-12);
    expect(await ask({ z: nudged(data.z) })).toEqual(await ask({}));
    expect(await ask({ x: nudged(data.x) })).not.toEqual(await ask({}));
  });

  it('rounds every count to 5, and the table as a paper does', async () => {
    const data = patients(403, { x: (row) => (row < 7 ? NaN : 60 + 30 * noise(row, 1)) });
    const summary = await blurred(data, { ...logistic('sick ~ x + sex'), subset: 'id <= 400', describe: ['x', 'sex'] });
    expect(summary).toMatchObject({ n: 395, rowsDropped: 5, excluded: [{ rows: 5, unknown: 0 }] });
    const { events, variables } = summary.description;
    expect(events % 5).toBe(0);
    expect(JSON.stringify(variables)).toMatch(/"mean":7\d(\.\d)?,"sd":\d(\.\d)?\}.*"share":0\.\d\d?\}/);
    expect(String(summary.estimates[0]).length).toBeLessThan(10);
  });

  it('bounds the share of each variance that it adds', async () => {
    const [data, study] = [patients(400, { g: (row) => row < 20 }), { ...regress('y ~ x + g'), means: ['x'] }];
    const summaries = [];
    for (let k = 0; k < 100; k++) summaries.push(await blurred(data, study, k));
    const { estimates } = (await prepare(data, study)).summary;
    const shares = estimates.map((exact, j) =>
      mean(summaries.map((one) => (one.estimates[j] - exact) ** 2 / one.covariance[j][j])),
    );
    expect(Math.max(...shares)).toBeLessThan(summaries[0].blurShare);
    expect(Math.max(...shares)).toBeGreaterThan(summaries[0].blurShare / 4);
  });

  it('keeps the digits that an intercept beside a calendar year needs', async () => {
    const study = { models: [{ formula: 'y ~ x', terms: ['(Intercept)', 'x'] }] };
    const data = patients(400, { x: (row) => 2020 + noise(row, 1) });
    const atCentre = ({ estimates: [a, b], covariance: [[aa, ab], [, bb]] }, x = 2020.5) => [
      a + b * x,
      aa + 2 * x * ab + x * x * bb,
    ];
    const [value, variance] = atCentre(await blurred(data, study));
    const [exactValue, exactVariance] = atCentre((await prepare(data, study)).summary);
    expect(Math.abs(value - exactValue)).toBeLessThan(0.4 * Math.sqrt(exactVariance));
    expect(variance / exactVariance).toBeCloseTo(1, 1);
  });

  it('is exact under `blur: 0`, or when the steward sets blur aside by either name', async () => {
    const [data, study] = [patients(403), regress('y ~ x')];
    const { summary } = await prepare(data, study);
    expect(await blurred(data, study, 1, { blur: 0 })).toEqual(summary);
    for (const rule of ['blur', 'differencing']) {
      const override = { rule, reason: 'The final lock' };
      const own = await prepare(data, study, {}, { secret: secretOf(1), override });
      expect(own.summary).toMatchObject({ n: 403, estimates: summary.estimates, override });
    }
  });
});

describe('a later round', () => {
  const data = patients(300, { a: (row) => row < 12, b: (row) => row === 0 || row > 285 });
  async function round(at, release?, study = logistic('sick ~ x + a + b')) {
    const { asked } = await rowsOf(data, study);
    const policy = policyWith({ data: 's', variables: Object.keys(data) });
    return prepareSummary(await readSiteRows({ ...asked, ...(at && { at }) }, data), policy, release);
  }
  const release = { secret: secretOf(1) };

  it("has the first answer's weights, so its score at that answer is zero", async () => {
    const first = await round(undefined, release);
    const later = await round(first.summary.estimates, release);
    expect(later.basis).toBe(first.basis);
    const { estimates, covariance } = checkSummary(later.summary, later.summary.question);
    estimates.forEach((score, j) => expect(Math.abs(score)).toBeLessThan(0.02 * Math.sqrt(covariance[j][j])));
  });

  it('hides the information of the one row that two terms share, without bias', async () => {
    const at = [0.5, 0.2, -0.2];
    const exact = (await round(at)).summary.information[1][2];
    const noisy = [];
    for (let k = 0; k < 200; k++) noisy.push((await round(at, { secret: secretOf(k) })).summary.information[1][2]);
    // That row's part is about a quarter.
    expect(Math.sqrt(mean(noisy.map((entry) => (entry - exact) ** 2)))).toBeGreaterThan(1.5 * 0.25);
    expect(Math.abs(mean(noisy) - exact)).toBeLessThan(0.12);
  });

  it.each([
    ['logistic', logistic('sick ~ x')],
    ['Poisson', { ...logistic('sick ~ x'), model: 'poisson' }],
    ['Cox', { model: 'cox', outcome: 'Surv(time, sick)', ...regress('Surv(time, sick) ~ x') }],
  ])('of a %s model is refused at coefficients that weigh one row, and not at strong ones', async (_name, study) => {
    const verdict = (slope) => orRule(round([slope], release, study).then(() => 'released'));
    expect([await verdict(2), await verdict(12), await verdict(5000)]).toEqual([
      'released',
      'released',
      'high-leverage',
    ]);
  });
});
