import { describe, expect, it } from 'vitest';
import { AGREEMENT, expectClose } from '../../../test/support/close.js';
import { fit } from './fit.js';
import { cohort, errorsOf, estimatesOf, mapColumns, OUTCOMES } from './testing/cohort.js';

// A large study starts from a fit to some of its rows. Copies of a small one have a known answer: the same
// estimates, and variances smaller in proportion.
describe.each(['logistic', 'poisson', 'cox'])('a large %s fit', (model) => {
  const COPIES = 102;
  const small = { ...cohort('copies', 256), rare: Array.from({ length: 256 }, (_, i) => Number(i >= 230)) };
  const large = mapColumns(small, (values) => Array(COPIES).fill(values).flat());

  it.each(['age + sex + marker', 'age + rare'])('equals that of the rows it repeats: %s', async (terms) => {
    const plan = { model, formula: `${OUTCOMES[model]} ~ ${terms}`, variance: 'robust' };
    const [result, expected] = [await fit({ ...plan, data: large }), await fit({ ...plan, data: small })];
    expectClose(estimatesOf(result), estimatesOf(expected), AGREEMENT.fits);
    expectClose(
      errorsOf(result).map((se) => se * Math.sqrt(COPIES)),
      errorsOf(expected),
      AGREEMENT.fits,
    );
  });

  it('still finds a single row that separates', async () => {
    const row = small.age.findIndex((_, i) => small.relapse[i] + small.count[i] + small.status[i] === 0);
    const data = { ...large, lone: large.age.map((_, i) => Number(i === row)) };
    await expect(fit({ model, formula: `${OUTCOMES[model]} ~ age + lone`, data })).rejects.toThrow(/(of|in) "lone"/);
  });
});

it.each(['Surv(time, status)', 'Surv(entry, time, status)'])(
  'a fit of %s that is long enough for a warm start equals that of the rows it repeats, with its update',
  async (outcome) => {
    const COPIES = 101;
    const rows = cohort('copies', 257);
    const small = { ...rows, entry: rows.time.map((time, i) => (time * (i % 5)) / 8) };
    const analysed = async (data, n) => {
      const survival = [
        { subgroup: 'age > 60', time: 1, estimate: 0.6 },
        { subgroup: 'age <= 60', time: 1, estimate: 0.7 },
      ];
      const studies = [{ name: 'registry', n, survival }];
      const formula = `${outcome} ~ age * sex + marker + I(marker^2)`;
      return fit({ model: 'cox', formula, variance: 'robust', data, studies });
    };
    const expected = await analysed(small, 500);
    const result = await analysed(
      mapColumns(small, (values) => Array(COPIES).fill(values).flat()),
      500 * COPIES,
    );
    expectClose(estimatesOf(result), estimatesOf(expected), AGREEMENT.fits);
    expectClose(
      errorsOf(result).map((se) => se * Math.sqrt(COPIES)),
      errorsOf(expected),
      AGREEMENT.fits,
    );
  },
);

// The influences of a long study are worked out a stretch at a time, and those of a short one at once.
it.each([
  ['typed figures, by strata', 'Surv(time, status) ~ age + marker + strata(sex)', {}, {}],
  ['a case mix', 'Surv(time, status) ~ age + sex + marker', { means: { age: 63 } }, {}],
  ['a shared baseline', 'Surv(time, status) ~ age + sex', { baseline: 'shared' }, {}],
  ['late entry', 'Surv(entry, time, status) ~ age + sex', {}, {}],
  ['competing events', 'Surv(time, cause) ~ age + sex', {}, { variables: { cause: { event: 1, competing: [2] } } }],
])('a long survival study equals the rows that it repeats, with %s', async (_, formula, study, settings) => {
  const COPIES = 70;
  const rows = cohort('stretches', 301);
  const entry = rows.time.map((time, i) => (time * (i % 5)) / 8);
  const small = { ...rows, entry, cause: rows.status.map((status, i) => status * (i % 3 ? 1 : 2)) };
  const analysed = (data, n) => {
    const figures = (later) =>
      [
        { subgroup: 'age > 60', time: 1, estimate: 0.75 },
        { subgroup: 'age > 60', time: 3, estimate: later },
        { subgroup: 'marker > 1', time: 3, estimate: 0.65 },
      ].map((row) => (settings.variables ? { ...row, estimate: 1 - row.estimate } : row));
    // Two studies read the same curves, each at a baseline of its own.
    const key = settings.variables ? 'incidence' : 'survival';
    const studies = [0.6, 0.55].map((later) => ({ name: `to ${later}`, n, [key]: figures(later), ...study }));
    const predictions = [{ name: 'one', values: { age: 60, sex: small.sex[0], marker: 1 }, time: 3 }];
    return fit({ model: 'cox', formula, variance: 'robust', data, studies, predictions, ...settings });
  };
  const expected = await analysed(small, 500);
  const result = await analysed(
    mapColumns(small, (values) => Array(COPIES).fill(values).flat()),
    500 * COPIES,
  );
  expect(result.compatibility.df).toBeGreaterThan(3);
  expectClose(estimatesOf(result), estimatesOf(expected), AGREEMENT.fits);
  expectClose(result.predictions[0].estimate, expected.predictions[0].estimate, AGREEMENT.fits);
  expectClose(
    errorsOf(result).map((se) => se * Math.sqrt(COPIES)),
    errorsOf(expected),
    AGREEMENT.fits,
  );
});
