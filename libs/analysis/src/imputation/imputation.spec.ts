import { describe, expect, it } from 'vitest';
import { resultSchema } from '#protocol';
import { randomSource } from '../../../../test/support/random.js';
import { fit } from '../fit.js';
import { codesOf, cohort, consortium, errorsOf, estimatesOf, mapData } from '../testing/cohort.js';
import { blanked, gappyCohort, rowsAt } from '../testing/gaps.js';

const imputation = { copies: 5, iterations: 3 };
const data = gappyCohort('gappy', 400);
const PLAN = { model: 'logistic', formula: 'relapse ~ age + sex + factor(stage) + marker', data, imputation };
const numbered = (count, each = 1) => Array.from({ length: 400 }, (_, row) => Math.floor(row / each) % count);

/** Every estimate is within some of its standard errors of that from the rows before they were blanked. */
function expectNear(result, whole, errors) {
  result.coefficients.forEach(({ term, estimate, se }, j) => {
    expect(Math.abs(estimate - whole.coefficients[j].estimate) / se, term).toBeLessThan(errors);
  });
}

describe('chained equations', () => {
  it('give the same result for a seed, whatever the order of the rows, on either side', async () => {
    const { shuffled } = randomSource('order');
    const gappy = mapData(consortium('cox'), (own) => blanked(own, { age: 0.2, sex: 0.1, stage: 0.1 }));
    const studies = gappy.studies.map((study) => (study.data ? { ...study, imputation } : study));
    const plan = { ...gappy, imputation, studies };
    const result = await fit(plan);
    expect(resultSchema.parse(result).studies[0]).toMatchObject({ n: 500, rowsDropped: 0, imputation: { copies: 5 } });
    expect(await fit(mapData(plan, (own) => rowsAt(own, shuffled([...own.age.keys()]))))).toEqual(result);
    expect(estimatesOf(await fit({ ...plan, imputation: { ...imputation, seed: 2 } }))).not.toEqual(
      estimatesOf(result),
    );
  });

  it('undo the bias of the complete rows', async () => {
    const whole = cohort('biased', 6000);
    const chance = (row) => (whole.relapse[row] && whole.age[row] > 60 ? 0.7 : 0.1);
    const plan = { ...PLAN, data: blanked(whole, { marker: chance, stage: 0.2, sex: 0.2 }) };
    const result = await fit(plan);
    expectNear(result, await fit({ ...PLAN, data: whole }), 2);
    const { estimate, se } = result.imputation.completeCases.coefficients[1];
    expect(Math.abs(estimate - 0.03) / se).toBeGreaterThan(5);
    const methods = result.imputation.variables.map(({ name, method }) => `${name} ${method}`);
    expect(methods).toEqual(['marker predictive-mean-matching', 'sex logistic', 'stage multinomial']);
  });

  it('keep an interaction and a logarithm, and warn of a curve', async () => {
    const { normal, bernoulli } = randomSource('interaction');
    const z = Array.from({ length: 4000 }, () => bernoulli(0.5));
    const x = z.map(() => Math.exp(normal()));
    const whole = { z, x, y: x.map((value, row) => (2 * z[row] - 1) * Math.log(value) + normal()) };
    const plan = { model: 'linear', formula: 'y ~ log(x) * z', data: blanked(whole, { x: 0.5 }), imputation };
    const result = await fit(plan);
    expectNear(result, await fit({ ...plan, data: whole }), 2.5);
    expect(codesOf(result)).not.toContain('imputation-omits-term');
    for (const formula of ['y ~ ns(x, df = 3)', 'y ~ x + I(x^2)', 'y ~ I(x * z)']) {
      expect(codesOf(await fit({ ...plan, formula })), formula).toContain('imputation-omits-term');
    }
  });

  it('gain from an auxiliary variable, whose missing codes hold at a site too', async () => {
    const whole = cohort('auxiliary', 400);
    const proxy = whole.marker.map((value, row) => (row % 40 ? value + 0.01 * Math.sin(row) : 999));
    const gappy = { ...blanked(whole, { marker: 0.5 }), proxy };
    const site = { name: 'site', data: gappy, models: [{ formula: 'relapse ~ marker' }] };
    const lost = async (own) => {
      const plan = { ...PLAN, data: gappy, variables: { proxy: { missing: [999] } }, imputation: own };
      const { coefficients, studies } = await fit({ ...plan, studies: [{ ...site, imputation: own }] });
      return [coefficients.at(-1).internal.missingInformation, studies[0].imputation.missingInformation];
    };
    expect(Math.min(...(await lost({ copies: 20 })))).toBeGreaterThan(0.25);
    expect(Math.max(...(await lost({ copies: 20, auxiliary: ['proxy'] })))).toBeLessThan(0.1);
  });

  const cause = (own) => ({ ...own, cause: own.status.map((status, row) => status * (1 + Number(row % 3 === 0))) });
  const competing = { cause: { event: 1, competing: [2] } };
  const means = [
    { name: 'site', data: cohort('site', 600), models: [{ formula: 'relapse ~ age + sex' }], means: ['age'] },
  ];
  it.each([
    ['risk ratios', { model: 'risk-ratio' }],
    ["Firth's penalty", { penalty: 'firth' }],
    ['counts', { model: 'poisson', formula: 'count ~ sex + marker + offset(log(exposure))' }],
    [
      'an ordinal outcome',
      { model: 'ordinal', formula: 'grade ~ sex + marker', variables: { grade: { levels: [0, 1, 2] } } },
    ],
    ['competing risks', { model: 'cox', formula: 'Surv(time, cause) ~ sex + marker', variables: competing }],
    ['Fine and Gray', { model: 'fine-gray', formula: 'Surv(fineTime, cause) ~ sex + marker', variables: competing }],
    [
      'strata and a risk',
      {
        model: 'cox',
        formula: 'Surv(time, status) ~ marker + strata(stage)',
        predictions: [{ name: 'a', time: 3, values: { marker: 1, stage: 2 } }],
      },
    ],
    ['weights and clusters', { sampling: { weights: 'exposure', cluster: 'ward', strata: 'centre' } }],
    [
      'a spline that a site reports too',
      {
        formula: 'relapse ~ ns(marker, df = 2) + sex',
        studies: [
          {
            name: 'site',
            data: gappyCohort('site', 500),
            imputation,
            models: [{ formula: 'relapse ~ ns(marker, df = 2)' }],
          },
        ],
      },
    ],
    ['a subset', { subset: 'age > 50' }],
    ['random weighting and a case mix', { weighting: 'random', studies: means }],
    ['robust errors and adaptive weights', { variance: 'robust', weighting: 'adaptive', studies: means }],
    ['overlap', { studies: [{ ...means[0], means: [], overlap: 'centre == "east"' }] }],
    ['later rounds', { rounds: 3, studies: means }],
  ])('work with %s', async (_, more) => {
    const extended = (own) => ({
      ...cause(own),
      ward: numbered(50),
      grade: own.level.map((y) => (y > 4.5) + (y > 5.5)),
    });
    const whole = await fit({ ...PLAN, ...more, data: extended(cohort('gappy', 400)) });
    const result = resultSchema.parse(await fit({ ...PLAN, ...more, data: extended(data) }));
    expect([result.n, whole.imputation]).toEqual([whole.n, undefined]);
    expectNear(result, whole, 2);
    expect(result.coefficients.at(-1).internal.se).toBeGreaterThan(whole.coefficients.at(-1).internal.se);
    expect(result.imputation.completeCases.n).toBeLessThan(result.n);
  });

  it('work in a plan without data', async () => {
    const sites = (make) => ['a', 'b', 'c'].map((name) => ({ name, data: make(name, 400) }));
    const plan = { ...PLAN, data: undefined, variables: { sex: { levels: ['F', 'M'] }, stage: { levels: [1, 2, 3] } } };
    const result = await fit({ ...plan, studies: sites(gappyCohort) });
    expect(result.studies.map(({ n, imputation }) => [n, imputation.copies])).toEqual(Array(3).fill([400, 5]));
    expectNear(result, await fit({ ...plan, imputation: undefined, studies: sites(cohort) }), 2);
  });

  it.each([
    [1, { marker: 0.5 }],
    [5, { marker: 0.15, age: 0.15 }],
    [10, { marker: 0.5, age: 0.02 }],
    [10, { marker: (row) => Number(row % 8 === 0), age: (row) => Number(row % 8 === 0) }],
  ])('make %i passes where the gaps call for them', async (passes, chances) => {
    const result = await fit({ ...PLAN, data: blanked(cohort('passes', 400), chances), imputation: { copies: 2 } });
    expect(result.imputation.iterations).toBe(passes);
  });

  it('work where no row is complete', async () => {
    const whole = cohort('halves', 600);
    const gappy = blanked(whole, { marker: (row) => row % 2, sex: (row) => 1 - (row % 2) });
    const { n, imputation: made } = await fit({ ...PLAN, data: gappy });
    expect([n, made.incompleteRows, made.completeCases]).toEqual([600, 600, undefined]);
  });

  it('leave out a row with no outcome, and report progress', async () => {
    const seen = [];
    const gappy = { ...data, relapse: data.relapse.map((value, row) => (row < 7 ? null : value)) };
    const result = await fit({ ...PLAN, data: gappy }, { onProgress: (...told) => seen.push(told) });
    expect([result.n, result.rowsDropped]).toEqual([393, 7]);
    expect(seen.filter(([text]) => text.includes('copies')).map(([, share]) => share)).toEqual([0, 0.2, 0.4, 0.6, 0.8]);
  });

  it('stay near the truth where a predictor separates a factor', async () => {
    const whole = { ...cohort('separated', 400), pregnant: numbered(10).map((k) => Number(k === 0)) };
    whole.sex = whole.sex.map((sex, row) => (whole.pregnant[row] ? 'F' : sex));
    const gappy = blanked(whole, { sex: (row) => 0.3 * whole.pregnant[row] });
    const plan = { ...PLAN, formula: 'relapse ~ sex', data: gappy, imputation: { auxiliary: ['pregnant'] } };
    expect((await fit(plan)).imputation.variables[0].imputed.levels[0].share).toBeGreaterThan(0.85);
  });

  const withColumn = (name, values, more = {}) => ({
    formula: `relapse ~ marker + ${name}`,
    data: { ...data, [name]: values },
    ...more,
  });
  const unmeasured = {
    name: 'site',
    data: blanked(data, { marker: 1 }),
    imputation,
    models: [{ formula: 'relapse ~ marker' }],
  };
  it.each([
    ['nothing-observed', 'empty', withColumn('empty', Array(400).fill(null))],
    ['nothing-observed', 'marker', { studies: [unmeasured] }],
    [
      'too-few-observed',
      'rare',
      withColumn(
        'rare',
        numbered(400).map((k) => (k < 4 ? k : null)),
      ),
    ],
    [
      'too-many-levels-to-impute',
      'ward',
      withColumn(
        'ward',
        numbered(80).map((k, row) => (row ? `w${k}` : null)),
      ),
    ],
    ['imputation-with-person', 'id', { data: { ...data, id: numbered(200, 2) }, sampling: { person: 'id' } }],
    ['imputation-with-overlap', 'sex', { studies: [{ ...means[0], means: [], overlap: 'sex == "F"' }] }],
    ['imputation-with-overlap', undefined, { studies: [{ ...means[0], means: [], overlap: 'all', imputation }] }],
    ['unknown-column', 'absent', { imputation: { auxiliary: ['absent'] } }],
  ])('refuse %s', (code, variable, more) =>
    expect(fit({ ...PLAN, ...more })).rejects.toMatchObject({ code, variable }),
  );

  it('warn of too few copies, and not of enough', async () => {
    expect(codesOf(await fit({ ...PLAN, imputation: { copies: 3 } }))).toContain('too-few-copies');
    expect(codesOf(await fit({ ...PLAN, imputation: { copies: 50, iterations: 3 } }))).toEqual([]);
  });

  it('change nothing where nothing is missing', async () => {
    const plan = { ...PLAN, data: cohort('whole', 300) };
    const plain = errorsOf(await fit({ ...plan, imputation: undefined }));
    errorsOf(await fit(plan)).forEach((se, j) => expect(se).toBeCloseTo(plain[j], 10));
  });
});

describe('without imputation, dropped rows', () => {
  const whole = cohort('dropped', 800);
  const warningOf = async (chances, more = {}, seed = 1) => {
    const { warnings } = await fit({ ...PLAN, imputation: undefined, data: blanked(whole, chances, seed), ...more });
    return warnings.find(({ code }) => code === 'dropped-rows-differ');
  };

  it('raise a warning if they go with the outcome, or plainly differ', async () => {
    const withOutcome = await warningOf({ marker: (row) => (whole.relapse[row] ? 0.4 : 0.15) });
    expect(withOutcome.message).toMatch(/missing value of marker.*the outcome.*`imputation/);
    const cox = { model: 'cox', formula: 'Surv(time, status) ~ marker' };
    expect((await warningOf({ marker: (row) => (whole.status[row] ? 0.4 : 0.15) }, cox)).message).toContain(
      'the outcome',
    );
    expect((await warningOf({ marker: (row) => (whole.sex[row] === 'F' ? 0.4 : 0.1) })).message).toContain('sex');
    expect((await warningOf({ relapse: (row) => (whole.age[row] > 65 ? 0.5 : 0.1) })).message).toContain(
      'sampling.weights',
    );
    const site = { name: 'site', data, models: [{ formula: 'relapse ~ marker' }] };
    expect((await warningOf({}, { studies: [site] })).study).toBe('site');
  });

  it('raise none if they are few, or like the rest, or outside the subset', async () => {
    expect(await warningOf({ marker: (row) => 0.06 * whole.relapse[row] })).toBeUndefined();
    expect(await warningOf({ marker: (row) => Number(whole.age[row] < 55) }, { subset: 'age >= 55' })).toBeUndefined();
    const atRandom = await Promise.all(Array.from({ length: 40 }, (_, seed) => warningOf({ marker: 0.25 }, {}, seed)));
    expect(atRandom.filter(Boolean).length).toBeLessThan(3);
  });
});
