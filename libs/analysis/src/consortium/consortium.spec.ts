import { determinant, inverse, Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { parsePlan } from '#protocol';
import { AGREEMENT, expectClose } from '../../../../test/support/close.js';
import { analyse, fit } from '../fit.js';
import { readStudyRows, summarizeRows } from '../studies/site.js';
import { codesOf, cohort, errorsOf, estimatesOf, mapColumns, OUTCOMES } from '../testing/cohort.js';
import { ownResult } from './combine.js';

const site = (name, n, more = {}) => ({ name, data: cohort(name, n), ...more });
const reduced = (terms, outcome = 'relapse') => ({ models: [{ formula: `${outcome} ~ ${terms}` }] });
const PLAN = {
  model: 'logistic',
  formula: 'relapse ~ age + sex + marker',
  studies: [site('a', 400), site('b', 700), site('c', 900, reduced('age + sex')), site('d', 600, reduced('marker'))],
};
const withStudies = (studies, more = {}) => ({ ...PLAN, ...more, studies: [...PLAN.studies.slice(0, 2), ...studies] });

/** docs/consortium.md's formulas for one round, as they are written. Figures 1 to 3 are θ, and 4 to 6 are γ. */
function literally([a, b, c, d], size) {
  const sum = (list) => list.reduce((total, one) => Matrix.add(total, one));
  const part = (matrix, rows, columns = rows) => new Matrix(matrix).selection(rows, columns);
  const pick = ({ estimates }, rows) => Matrix.columnVector(rows.map((row) => estimates[row]));
  const [t, g] = [
    [1, 2, 3],
    [4, 5, 6],
  ];
  const V = sum([a, b].map(({ n, covariance }) => new Matrix(covariance).mul(n * n))).div(a.n + b.n);
  const B = part(V, g, t).mmul(inverse(part(V, t)));
  const R = part(V, g).sub(B.mmul(part(V, t, g)));
  const sites = [a, b].map((one) => ({
    theta: pick(one, t),
    rest: pick(one, g).sub(B.mmul(pick(one, t))),
    W: inverse(part(one.covariance, t).add(part(V, t).div(size))),
    w: 1 / (inverse(part(V, t)).mmul(part(one.covariance, t)).trace() / 3 + 1 / size),
  }));
  const J = inverse(sum(sites.map(({ W }) => W)));
  const pooled = J.mmul(sum(sites.map(({ W, theta }) => W.mmul(theta))));
  const total = sites[0].w + sites[1].w;
  const gap = B.mmul(pooled)
    .add(sum(sites.map(({ w, rest }) => Matrix.mul(rest, w / total))))
    .sub(Matrix.columnVector([...c.estimates, ...d.estimates]));
  const external = new Matrix(3, 3)
    .setSubMatrix(part(V, [4, 5]).div(size).add(c.covariance), 0, 0)
    .setSubMatrix(part(V, [6]).div(size).add(d.covariance), 2, 2);
  const G = J.mmul(B.transpose());
  const S = B.mmul(G).add(R.div(total)).add(external);
  const mean = Matrix.sub(pooled, G.mmul(inverse(S)).mmul(gap));
  const C = Matrix.sub(J, G.mmul(inverse(S)).mmul(G.transpose()));
  const square = (vector, matrix) => vector.transpose().mmul(matrix).mmul(vector).get(0, 0);
  const statistic = sites.reduce(
    (all, { W, theta }) => all + square(Matrix.sub(theta, pooled), W),
    square(gap, inverse(S)),
  );
  const departure = part(V, t).div(size);
  const A = Matrix.eye(3).sub(departure.mmul(sites[0].W));
  return {
    statistic,
    likelihood:
      Math.sqrt((determinant(sites[0].W) * determinant(sites[1].W) * determinant(J)) / determinant(S)) *
      Math.exp(-statistic / 2),
    average: [mean, C],
    newSite: [mean, Matrix.add(C, departure)],
    own: [
      Matrix.add(sites[0].theta, A.mmul(Matrix.sub(mean, sites[0].theta))),
      A.mmul(departure).add(A.mmul(C).mmul(A.transpose())),
    ],
  };
}

describe('one round without central rows', () => {
  it('is the literal update under fixed', async () => {
    const { result, summaries } = await analyse(parsePlan({ ...PLAN, weighting: 'fixed', rounds: 1 }));
    const { average, statistic } = literally([...summaries.values()], Infinity);
    expectClose(estimatesOf(result), average[0].to1DArray(), AGREEMENT.rounding);
    expectClose(result.covariance, average[1].to2DArray(), AGREEMENT.rounding);
    expectClose(result.compatibility.statistic, statistic, AGREEMENT.fits);
    expect(result.compatibility.df).toBe(6);
    expect(result).toMatchObject({ n: 1100, consortium: { complete: ['a', 'b'] }, rounds: { made: 1 } });
  });

  it('is its average over ν by default, for the average site, a new one and a complete one', async () => {
    const { result, summaries } = await analyse(parsePlan({ ...PLAN, rounds: 1 }));
    const nodes = Array.from({ length: 201 }, (_, k) => (k - 100) / 10).map((x) => {
      const found = literally([...summaries.values()], 1000 * Math.exp(x));
      return { ...found, weight: found.likelihood * Math.exp((-x * x) / 8) };
    });
    const average = (value) =>
      nodes.reduce((all, node) => all + node.weight * value(node), 0) /
      nodes.reduce((all, { weight }) => all + weight, 0);
    const got = {
      average: result.coefficients,
      newSite: result.coefficients.map(({ estimate, newSite }) => ({ estimate, se: newSite.se })),
      own: result.studies[0].own,
    };
    for (const [key, coefficients] of Object.entries(got)) {
      coefficients.forEach(({ estimate, se }, j) => {
        const mean = average((node) => node[key][0].get(j, 0));
        const variance = average((node) => node[key][1].get(j, j) + (node[key][0].get(j, 0) - mean) ** 2);
        expectClose([estimate / se, 1], [mean / se, Math.sqrt(variance) / se], 1e-3);
      });
    }
    expect(result.weighting).toBe('random');
  });

  it('leaves one study out as a plan without it does', async () => {
    const plan = { ...PLAN, weighting: 'fixed', rounds: 1 };
    const [all, rest] = await Promise.all([fit(plan), fit({ ...plan, studies: plan.studies.toSpliced(2, 1) })]);
    // Without it the complete sites are asked for fewer figures, which moves nothing else.
    expectClose(
      all.studies[2].leaveOneOut.map(({ estimate }) => estimate),
      estimatesOf(rest),
      AGREEMENT.fits,
    );
  });

  it('takes typed figures with their covariance as it takes the summary that they came from', async () => {
    const { result, summaries } = await analyse(parsePlan({ ...PLAN, rounds: 1 }));
    const { n, estimates, covariance } = summaries.get('c');
    const models = [
      { formula: 'relapse ~ age + sex', estimates: { age: estimates[0], sexM: estimates[1] }, covariance },
    ];
    const typed = await fit({ ...withStudies([{ name: 'c', n, models }, PLAN.studies[3]]), rounds: 1 });
    expectClose([estimatesOf(typed), errorsOf(typed)], [estimatesOf(result), errorsOf(result)], AGREEMENT.fits);
  });

  it('takes a summary that a complete site made from the plan alone', async () => {
    const plan = { ...PLAN, rounds: 1 };
    const summary = summarizeRows(await readStudyRows(parsePlan(plan), 'a', PLAN.studies[0].data));
    const supplied = await fit({ ...plan, studies: plan.studies.with(0, { name: 'a', summary }) });
    expect(supplied.coefficients).toEqual((await fit(plan)).coefficients);
  });
});

describe('a plan without central rows', () => {
  it.each(Object.keys(OUTCOMES))(
    'gives a %s result that neither the order of studies nor units change',
    async (model) => {
      const outcome = OUTCOMES[model];
      const survival = [1, 2, 3].map((stage) => ({ subgroup: `stage == ${stage}`, time: 4 }));
      const studies = [
        site('a', 400),
        site('b', 500),
        site('c', 800, { ...reduced('age + sex', outcome), means: ['age'], ...(model === 'cox' && { survival }) }),
      ];
      const plan = { model, formula: `${outcome} ~ age + sex + factor(stage) + marker`, studies };
      const inDays = (data) =>
        mapColumns(data, (values, name) => (name === 'age' ? values.map((age) => 365 * age) : values));
      const [one, other] = await Promise.all([
        fit(plan),
        fit({ ...plan, studies: studies.toReversed().map((study) => ({ ...study, data: inDays(study.data) })) }),
      ]);
      const z = ({ coefficients }) => coefficients.map(({ estimate, se }) => estimate / se);
      expectClose(z(other), z(one), 1e-4);
      expect(one.coefficients.map(({ term }) => term)).toEqual([
        'age',
        'sexM',
        'factor(stage)2',
        'factor(stage)3',
        'marker',
      ]);
      expect(one.coefficients[0].relativeEfficiency).toBeGreaterThan(1.2);
      expect(one.rounds.converged).toBe(true);
      expect(codesOf(one).filter((code) => code !== 'rests-on-one-population')).toEqual([]);
    },
  );

  it('takes the levels of all sites together, and the order that the plan declares', async () => {
    const only = (data, centre) => ({
      ...data,
      centre: data.centre.map((label) => (label === 'east' ? centre : label)),
    });
    const studies = [{ name: 'a', data: only(cohort('a', 400), 'north') }, site('b', 400)];
    const plan = { model: 'linear', formula: 'level ~ centre + cut(age, c(-Inf, 60, Inf))', studies };
    const termsOf = async (more) => (await fit({ ...plan, ...more })).coefficients.map(({ term }) => term).slice(0, 2);
    expect(await termsOf({})).toEqual(['centrenorth', 'centrewest']);
    expect(await termsOf({ variables: { centre: { levels: ['west', 'north', 'east'] } } })).toEqual([
      'centrenorth',
      'centreeast',
    ]);
  });

  it('takes no level that the subset leaves out, and no typed figure of a separated fit', async () => {
    const plan = { ...withStudies([]), formula: 'relapse ~ factor(stage) + status', subset: 'stage > 1' };
    expect((await fit(plan)).coefficients.map(({ term }) => term)).toEqual(['factor(stage)3', 'status']);
    const paper = { name: 'paper', n: 150, models: [{ formula: 'relapse ~ status', estimates: { status: -17 } }] };
    await expect(fit({ ...plan, studies: [...plan.studies, paper] })).rejects.toMatchObject({
      code: 'not-an-estimate',
    });
  });

  it('draws a spline between its boundary knots, as the same rows would as internal ones', async () => {
    const plan = { model: 'linear', formula: 'level ~ sex + ns(age, knots = 60, Boundary.knots = c(40, 80))' };
    const data = cohort('a', 400);
    const [alone, internal] = [await fit({ ...plan, studies: [{ name: 'a', data }] }), await fit({ ...plan, data })];
    const rise = ({ splines: [{ points }] }) =>
      [50, 70].map((age) => points.find(({ value }) => value === age).estimate).reduce((low, high) => high - low);
    expect([alone.splines[0].points[0].value, alone.splines[0].points.at(-1).value]).toEqual([40, 80]);
    // A curve's contrasts have three digits.
    expectClose(rise(alone), rise(internal), 5e-3);
  });

  it('warns of a site in other units, and of means that lie far apart', async () => {
    const data = cohort('c', 900);
    const months = await fit(
      withStudies([{ name: 'c', data: { ...data, age: data.age.map((age) => 12 * age) }, ...reduced('age + sex') }]),
    ).catch((error) => ({ warnings: [error] }));
    expect(codesOf(months)).toContain('other-units');
    const shifted = (ageShift) =>
      fit(withStudies([{ name: 'c', data: cohort('c', 900, { ageShift }), ...reduced('sex'), means: ['age'] }]));
    expect(codesOf(await shifted(15))).toContain('distant-case-mix');
    expect(codesOf(await shifted(4))).not.toContain('distant-case-mix');
  });

  it.each([
    ['`overlap`', withStudies([site('c', 300, { ...reduced('age'), overlap: 'all' })])],
    ['`weighting: adaptive`', { ...PLAN, weighting: 'adaptive' }],
    ['`effects`', { ...PLAN, effects: [{ name: 'sex', compare: { sex: ['F', 'M'] } }] }],
    ["The plan's `sampling`", { ...PLAN, sampling: { weights: 'exposure' } }],
    [
      '"(Intercept)"',
      withStudies([site('c', 300, { models: [{ formula: 'relapse ~ age', terms: ['(Intercept)', 'age'] }] })]),
    ],
    ['has no intercept', { ...PLAN, formula: 'relapse ~ 0 + age' }],
    ['Write the numbers out', { ...PLAN, formula: 'relapse ~ ns(age, df = 3) + sex + marker' }],
    ['no complete study', { ...PLAN, studies: PLAN.studies.slice(2) }],
    ['`penalty: firth` is fitted in one round', { ...PLAN, penalty: 'firth', rounds: 2 }],
  ])('refuses %s by name', async (words, plan) => {
    await expect(fit(plan)).rejects.toThrow(words);
  });

  it("gives a steward their site's part, and no other site's figures", async () => {
    const result = await fit({ ...PLAN, describe: true });
    const own = ownResult(result, 'b');
    expect(own.studies).toEqual([result.studies[1]]);
    expect(own.patients.map(({ study }) => study)).toEqual(['b']);
    expect(own.coefficients).toEqual(result.coefficients);
    expect(ownResult(result, 'elsewhere')).toBeUndefined();
  });
});
