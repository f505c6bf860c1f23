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
