import { Matrix, inverse } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { AGREEMENT, expectClose } from '../../../../test/support/close.js';
import { randomSource } from '../../../../test/support/random.js';
import { fit } from '../fit.js';
import { codesOf, cohort, errorsOf, estimatesOf } from '../testing/cohort.js';
import { blanked, rowsAt, stacked } from '../testing/gaps.js';

const N = 150;
const whole = { ...cohort('stack', N), id: Array.from({ length: N }, (_, row) => row + 1) };
const original = blanked(whole, { marker: 0.3 });
const { normal, shuffled } = randomSource('copies');
const copies = [1, 2, 3, 4].map(() => ({ ...original, marker: original.marker.map((value) => value ?? normal()) }));
const PLAN = { model: 'linear', formula: 'level ~ age + marker' };
const renamed = ({ id, ...rest }, name) => ({ ...rest, [name]: id });
const fitStack = (data, column = '.imp', more = {}) => fit({ ...PLAN, data, imputation: { column }, ...more });
const changed = (copy, name, row, value) => ({ ...copy, [name]: copy[name].with(row, value) });
const mean = (values) => values.reduce((a, b) => a + b) / values.length;

/** Rubin's rules, written out. */
function rubin(estimates, covariances) {
  const m = estimates.length;
  const centre = Matrix.rowVector(new Matrix(estimates).mean('column'));
  const departures = new Matrix(estimates).subRowVector(centre);
  const between = departures
    .transpose()
    .mmul(departures)
    .mul((1 + 1 / m) / (m - 1));
  const within = covariances.reduce((sum, one) => sum.add(one), Matrix.zeros(centre.columns, centre.columns)).div(m);
  return { estimate: centre.to1DArray(), between, total: within.add(between) };
}

describe('stacked copies', () => {
  it('give one result in the layouts of mice, Stata, SAS and SPSS, in any order', async () => {
    const long = stacked([original, ...copies]);
    const incomplete = [...original.marker.keys()].filter((row) => original.marker[row] === null);
    const mixed = (data) => rowsAt(data, shuffled([...data.age.keys()]));
    const expected = await fitStack(renamed(long, '.id'));
    expect(expected).toMatchObject({ n: N, imputation: { copies: 4, incompleteRows: incomplete.length } });
    const layouts = [
      [mixed(renamed(long, '.id')), '.imp'],
      [mixed(renamed(stacked([original, ...copies], '_mj'), '_mi')), '_mj'],
      [renamed(stacked([original, ...copies.map((copy) => rowsAt(copy, incomplete))], '_mi_m'), '_mi_id'), '_mi_m'],
      [stacked(copies, '_Imputation_', 1), '_Imputation_'],
      [stacked([original, ...copies], 'Imputation_'), 'Imputation_'],
      [long, '.imp'],
      [mixed(long), '.imp'],
      [mixed(stacked(copies, '_Imputation_', 1)), '_Imputation_'],
    ];
    for (const [data, column] of layouts) {
      const result = await fitStack(data, column);
      expectClose(
        [estimatesOf(result), errorsOf(result)],
        [estimatesOf(expected), errorsOf(expected)],
        AGREEMENT.rounding,
      );
      expect(result.imputation.incompleteRows).toBe(incomplete.length);
    }
  });

  it('are pooled and then updated once, as generalised least squares would', async () => {
    // A study that reports the full model's own slope makes the update a plain weighted average.
    const reported = { estimate: 0.5, se: 0.05 };
    const studies = [{ name: 'paper', n: 900, models: [{ formula: PLAN.formula, estimates: { marker: reported } }] }];
    const fits = await Promise.all(copies.map((data) => fit({ ...PLAN, data })));
    const { estimate, between, total } = rubin(
      fits.map(estimatesOf),
      fits.map(({ covariance }) => covariance),
    );
    const precision = inverse(total).add(Matrix.diag([0, 0, reported.se ** -2]));
    const kept = inverse(precision).mmul(inverse(total));
    const shift = inverse(precision).mmul(Matrix.columnVector([0, 0, reported.estimate / reported.se ** 2]));
    const result = await fitStack(stacked([original, ...copies]), '.imp', { studies });
    expectClose(estimatesOf(result), kept.mmul(Matrix.columnVector(estimate)).add(shift).to1DArray(), AGREEMENT.fits);
    expectClose(result.covariance, inverse(precision).to2DArray(), AGREEMENT.fits);
    const share = kept.mmul(between).mmul(kept.transpose()).get(2, 2) / result.covariance[2][2];
    const { df, missingInformation } = result.coefficients[2];
    expectClose(missingInformation, (share * (df + 1) + 2) / (df + 3), 1e-5);
    const alone = await fit({ ...PLAN, data: original });
    expectClose(
      result.imputation.completeCases.coefficients.map(({ se }) => se),
      errorsOf(alone),
      AGREEMENT.fits,
    );
    const [{ observed, imputed }] = result.imputation.variables;
    expectClose(observed.mean, mean(original.marker.filter((value) => value !== null)), AGREEMENT.rounding);
    const filled = copies.flatMap(({ marker }) => marker.filter((_, row) => original.marker[row] === null));
    expectClose(imputed.mean, mean(filled), AGREEMENT.rounding);
  });

  it("pool effects and predictions, and a site's figures", async () => {
    const more = {
      effects: [{ name: 'step', compare: { age: [50, 60] }, measure: 'ratio', where: 'marker > 0' }],
      predictions: [{ name: 'one', values: { age: 55, marker: 1 } }],
    };
    const fits = await Promise.all(copies.map((data) => fit({ ...PLAN, data, ...more })));
    const { effects, predictions } = await fitStack(stacked([original, ...copies]), '.imp', more);
    expectClose(effects[0].arms[1].estimate, mean(fits.map((one) => one.effects[0].arms[1].estimate)), 1e-4);
    expectClose(predictions[0].estimate, mean(fits.map((one) => one.predictions[0].estimate)), AGREEMENT.fits);
    const arms = fits.map((one) => one.effects[0].arms[1]);
    const arm = rubin(
      arms.map(({ estimate }) => [estimate]),
      arms.map(({ se }) => [[se ** 2]]),
    );
    expectClose(effects[0].arms[1].se, Math.sqrt(arm.total.get(0, 0)), 1e-3);

    const site = (data, imputation) => ({ name: 'site', data, imputation, models: [{ formula: 'level ~ marker' }] });
    const ask = async (study) => (await fit({ ...PLAN, data: cohort('own', 200), studies: [study] })).studies[0];
    const each = (await Promise.all(copies.map((data) => ask(site(data))))).map(({ figures }) => figures[0].reported);
    const { estimate, total } = rubin(
      each.map((one) => [one.estimate]),
      each.map(({ se }) => [[se ** 2]]),
    );
    const pooled = await ask(site(stacked([original, ...copies]), { column: '.imp' }));
    expect(pooled).toMatchObject({ n: N, imputation: { copies: 4 } });
    expectClose(Object.values(pooled.figures[0].reported), [estimate[0], Math.sqrt(total.get(0, 0))], AGREEMENT.fits);
  });

  it('take their knots from the observed values', async () => {
    const observed = original.marker.filter((value) => value !== null);
    const centre = mean(observed);
    const data = stacked([original, ...copies]);
    const [learnt, written] = await Promise.all(
      ['I(marker - mean(marker))', `I(marker - ${centre})`].map((term) =>
        fitStack(data, '.imp', { formula: `level ~ ${term}` }),
      ),
    );
    expectClose(estimatesOf(learnt), estimatesOf(written), AGREEMENT.fits);
  });

  it('warn when they are few, and when the outcome was imputed', async () => {
    const data = stacked([changed(original, 'level', 0, null), ...copies]);
    expect(codesOf(await fitStack(data))).toEqual(expect.arrayContaining(['too-few-copies', 'imputed-outcome']));
  });

  const gap = original.marker.indexOf(null);
  const withLast = (last) => stacked([original, ...copies.slice(0, 3), last]);
  it.each([
    [
      'unequal-copies',
      /copy 1 of \.imp has 150 rows, and copy 4 has 149/,
      withLast(rowsAt(copies[3], [...Array(N - 1).keys()])),
    ],
    ['unequal-copies', /\.id 3 is in only one/, renamed(withLast(changed(copies[3], 'id', 2, 999)), '.id')],
    ['copy-id-repeated', /\.id is 1/, renamed(withLast(changed(copies[3], 'id', 2, 1)), '.id')],
    ['copies-differ', /age is 99 in copy 4.*observed value/, withLast(changed(copies[3], 'age', 2, 99))],
    ['copies-differ', /marker is missing in copy 4/, withLast(changed(copies[3], 'marker', gap, null))],
    ['nothing-observed', /marker/, stacked([blanked(original, { marker: 1 }), ...copies])],
    ['too-few-copies', /only one imputed copy/, stacked([original, copies[0]])],
    ['copy-unknown', /\.imp is missing/, changed(withLast(copies[3]), '.imp', 5, null)],
    ['imputation-with-subset', /marker/, withLast(copies[3]), { subset: 'marker > 0' }],
    ['stacked-copies', /imputation: \{ column: \.imp \}/, withLast(copies[3]), { imputation: undefined }],
  ])('are refused as %s', async (code, message, data, more) => {
    await expect(fitStack(data, '.imp', more)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
  });

  it('let through a subset of observed values, and one copy chosen by itself', async () => {
    const data = stacked([original, ...copies]);
    expect((await fitStack(data, '.imp', { subset: 'age > 55' })).n).toBe(whole.age.filter((age) => age > 55).length);
    expect((await fit({ ...PLAN, data, subset: '.imp == 2' })).n).toBe(N);
    expect((await fit({ ...PLAN, data: stacked([copies[0]], '.imp', 1) })).n).toBe(N);
  });
});
