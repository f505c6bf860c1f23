import { describe, expect, it } from 'vitest';
import { parsePlan } from '#protocol';
import { AGREEMENT, expectClose } from '../../../../test/support/close.js';
import { fit } from '../fit.js';
import { readStudyRows, summarizeRows } from './site.js';
import { codesOf, cohort, errorsOf, estimatesOf } from '../testing/cohort.js';

const data = cohort('typed', 400);
const logistic = (...studies) => fit({ model: 'logistic', formula: 'relapse ~ age + sex + marker', data, studies });
const cox = (...studies) =>
  fit({ model: 'cox', formula: 'Surv(fineTime, status) ~ age + sex + marker', data, studies });
const paper = (estimates, extra = {}) => ({
  name: 's',
  n: 900,
  models: [{ formula: 'relapse ~ age + sex', estimates, ...extra }],
});

function expectSame(actual, expected) {
  const numbers = (result) => [estimatesOf(result), errorsOf(result), result.compatibility.statistic];
  numbers(actual).forEach((values, i) => expectClose(values, numbers(expected)[i], AGREEMENT.fits));
}

describe('typed figures', () => {
  it('give inverse-variance weighting when a study reports the full model', async () => {
    const plan = { model: 'linear', formula: 'level ~ marker', data };
    const [, { estimate, se }] = (await fit(plan)).coefficients;
    const study = {
      name: 's',
      n: 900,
      models: [{ formula: plan.formula, estimates: { marker: { estimate: 0.4, se: 0.03 } } }],
    };
    const result = await fit({ ...plan, studies: [study] });
    const variance = 1 / (1 / se ** 2 + 1 / 0.03 ** 2);
    const pooled = [variance * (estimate / se ** 2 + 0.4 / 0.03 ** 2), Math.sqrt(variance)];
    const [{ updated, z, predicted }] = result.studies[0].figures;
    expectClose([result.coefficients[1].estimate, result.coefficients[1].se], pooled, AGREEMENT.rounding);
    expectClose([updated.estimate, updated.se], pooled, AGREEMENT.rounding);
    expectClose([predicted, z], [estimate, (0.4 - estimate) / Math.hypot(se, 0.03)], AGREEMENT.rounding);
  });

  it('mean the same as a ratio, an interval or a standard error', async () => {
    const limits = [0.3 - 1.959963984540054 * 0.14, 0.3 + 1.959963984540054 * 0.14];
    const expected = await logistic(paper({ sexM: { estimate: 0.3, se: 0.14 } }));
    expectSame(await logistic(paper({ sexM: { estimate: 0.3, ci: limits } })), expected);
    expectSame(await logistic(paper({ sexM: { ratio: Math.exp(0.3), ci: limits.map(Math.exp) } })), expected);
    expectSame(await logistic(paper({ sexM: 0.3 }, { covariance: [[0.14 ** 2]] })), expected);
  });

  it("with a site's covariance matrix, in the order written, give that site's result", async () => {
    const site = { name: 's', data: cohort('other', 900), models: [{ formula: 'relapse ~ age + sex' }] };
    const plan = parsePlan({ model: 'logistic', formula: 'relapse ~ age', data, studies: [site] });
    const { estimates, covariance } = summarizeRows(await readStudyRows(plan, 's', site.data));
    const reversed = covariance.toReversed().map((row) => row.toReversed());
    const written = { sexM: estimates[1], age: estimates[0] };
    expectSame(await logistic(paper(written, { covariance: reversed })), await logistic(site));
    expectSame(await logistic({ ...paper(written), covariance: reversed }), await logistic(site));
  });

  it("with one model's diagonal matrix, keep its correlation with another model", async () => {
    const other = { formula: 'relapse ~ sex', estimates: { sexM: 0.25 } };
    const withOther = (study) => logistic({ ...study, models: [...study.models, other] });
    expectSame(
      await withOther(paper({ age: 0.03 }, { covariance: [[0.008 ** 2]] })),
      await withOther(paper({ age: { estimate: 0.03, se: 0.008 } })),
    );
  });

  it('from a population are the limit of a large study', async () => {
    const study = paper({ age: 0.03, sexM: 0.3 });
    const exact = await logistic({ ...study, n: 'population' });
    expectSame(exact, await logistic({ ...study, n: 1e14 }));
    expect(exact.studies[0].figures.map(({ reported }) => reported.se)).toEqual([0, 0]);
  });

  it("at two times have Greenwood's covariance", async () => {
    const rows = [
      { time: 2, estimate: 0.7 },
      { time: 4, estimate: 0.5 },
    ];
    const study = { name: 's', n: 900, baseline: 'shared' };
    const between = (0.015 ** 2 * 0.5) / 0.7;
    expectSame(
      await cox({
        ...study,
        survival: [
          { ...rows[0], se: 0.015 },
          { ...rows[1], se: 0.02 },
        ],
      }),
      await cox({
        ...study,
        survival: rows,
        covariance: [
          [0.015 ** 2, between],
          [between, 0.02 ** 2],
        ],
      }),
    );
  });

  const eventTimes = data.fineTime.filter((time, i) => data.status[i] && time > 2).sort((a, b) => a - b);
  it.each([
    ['not lower', { time: 4, estimate: 0.7 }, false],
    ['4 internal events later', { time: eventTimes[3], estimate: 0.68 }, false],
    ['5 internal events later', { time: eventTimes[4], estimate: 0.68 }, true],
    ['too precise for the earlier one', { time: 4, estimate: 0.5, se: 0.009 }, false],
  ])('at a later time that is %s: used is $2', async (_, later, used) => {
    const study = { name: 's', n: 900, baseline: 'shared' };
    const earlier = { time: 2, estimate: 0.7 };
    const result = await cox({ ...study, survival: [later, earlier] });
    expect(result.studies[0].figures.map((figure) => figure.used)).toEqual([used, true]);
    expect(codesOf(result).includes('survival-time-left-out')).toBe(!used);
    if (!used) expectSame(result, await cox({ ...study, survival: [earlier] }));
  });
});

describe('a redundant figure', () => {
  const coded = (formula, estimates) => ({ formula: `relapse ~ ${formula}`, estimates });
  const site = { name: 's', data: cohort('other', 900) };
  it.each([
    ['from a site', { ...site, models: [coded('sex')] }, { models: [coded('sex'), coded('I(sex == "F")')] }],
    [
      'typed with another standard error',
      { name: 's', n: 900, models: [coded('age', { age: { estimate: 0.03, se: 0.007 } })] },
      {
        models: [
          coded('age', { age: { estimate: 0.03, se: 0.007 } }),
          coded('I(age/10)', { 'I(age/10)': { estimate: 0.31, se: 0.08 } }),
        ],
      },
    ],
    [
      'among means',
      { ...site, models: [coded('age')], means: ['sex == "M"'] },
      { means: ['sex == "M"', 'sex == "F"'] },
    ],
  ])('%s is left out with a warning', async (_, study, repeated) => {
    const [once, twice] = [await logistic(study), await logistic({ ...study, ...repeated })];
    expectSame(twice, once);
    expect(twice.compatibility.df).toBe(once.compatibility.df);
    expect(codesOf(twice)).toContain('redundant-figure');
    expect(codesOf(once)).not.toContain('redundant-figure');
  });
});
