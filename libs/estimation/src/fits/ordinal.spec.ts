import { Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { AGREEMENT, expectClose } from '../../../../test/support/close.js';
import { describeWithR, runR } from '../../../../test/support/r.js';
import { randomSource } from '../../../../test/support/random.js';
import { materialized } from '../rows/row-vectors.js';
import { fitGlm } from './glm.js';
import { fitOrdinal, levelsOf } from './ordinal.js';

const N = 150;
const { normal, uniform } = randomSource('ordinal');
const columnOf = (value) => Float64Array.from({ length: N }, (_, row) => value(row));
const [a, b, offset] = [1, 2, 3].map(() => columnOf(normal));
const weights = columnOf(() => 0.5 + uniform());
// Level 2 never occurs.
const y = columnOf((row) => [0, 1, 3, 4][[-1, 0, 1.5].filter((cut) => a[row] + 1.7 * normal() > cut).length]);
const design = { names: ['a', 'b'], columns: [a, b], offset };

describe('proportional odds', () => {
  it('is the logistic model when there are two levels', () => {
    const binary = y.map((level) => Number(level > 1));
    const withIntercept = { names: ['a', 'b', 'cut'], columns: [a, b, columnOf(() => -1)], offset };
    const expected = fitGlm('logistic', withIntercept, binary, { weights });
    const fit = fitOrdinal(design, binary, { weights });
    expectClose(fit.coefficients, expected.coefficients, AGREEMENT.fits);
    expectClose(fit.scaledCovariance.to2DArray(), expected.scaledCovariance.to2DArray(), AGREEMENT.fits);
  });

  it("has influences that are the estimates' derivatives in the rows' weights", () => {
    const influence = materialized(fitOrdinal(design, y, { weights }).influence);
    for (let row = 0; row < 12; row++) {
      const [up, down] = [1e-3, -1e-3].map(
        (step) => fitOrdinal(design, y, { weights: weights.with(row, weights[row] + step) }).coefficients,
      );
      const slopes = up.map((value, j) => (N * (value - down[j])) / 2e-3);
      expectClose(
        influence.map((column) => column[row]),
        slopes,
        AGREEMENT.differences,
      );
    }
  });

  it.each([
    ['separation', y.map((level) => Number(level === 4))],
    ['constant-column', columnOf(() => 3)],
    ['collinear-column', a.map((value) => 2 * value + 1)],
  ])('refuses %s, and names the column', (code, bad) => {
    expect(() => fitOrdinal({ names: ['a', 'bad'], columns: [a, bad] }, y)).toThrow(
      expect.objectContaining({ code, variable: 'bad' }),
    );
  });
});

describeWithR(
  'proportional odds against MASS::polr',
  () => {
    it('agrees with weights, an offset and a level that has no rows', () => {
      const expected = runR(
        `fit <- suppressWarnings(MASS::polr(factor(y) ~ a + b + offset(offset), as.data.frame(input), weights = weights,
           Hess = TRUE, control = list(reltol = 1e-16)))
         list(estimates = unname(c(coef(fit), fit$zeta)), covariance = unname(vcov(fit)))`,
        { y, a, b, offset, weights },
      );
      const fit = fitOrdinal(design, y, { weights });
      expect(levelsOf(y)).toEqual([0, 1, 3, 4]);
      expectClose(fit.coefficients, expected.estimates, AGREEMENT.fits);
      // polr differences its gradient.
      expectClose(Matrix.div(fit.scaledCovariance, N).to2DArray(), expected.covariance, AGREEMENT.differences);
    });
  },
  ['MASS'],
);
