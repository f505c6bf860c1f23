import { describe, expect, it } from 'vitest';
import { AGREEMENT, expectClose } from '../../../../test/support/close.js';
import { describeWithR, runR } from '../../../../test/support/r.js';
import { randomSource } from '../../../../test/support/random.js';
import { dot } from '../algebra/dense.js';
import { materialized } from '../rows/row-vectors.js';
import { fitCox } from './cox.js';
import { fitFineGray } from './fine-gray.js';

function cohort(n, rounded) {
  const { normal, uniform, exponential } = randomSource(`fine-gray ${n}`);
  const columnOf = (value) => Float64Array.from({ length: n }, (_, row) => value(row));
  const columns = [columnOf(() => 50 + normal()), columnOf((row) => row % 2)];
  const ends = Array.from(columns[1], (x) => [2 * exponential(), exponential() * (2 - x), exponential()]);
  const cause = ends.map((times) => times.indexOf(Math.min(...times)));
  const outcome = {
    kind: 'survival',
    time: columnOf((row) => rounded(Math.min(...ends[row]))),
    status: Uint8Array.from(cause, (one) => one === 1),
    competing: Uint8Array.from(cause, (one) => one === 2),
  };
  const design = { names: ['a', 'b'], columns };
  return { design, outcome, cause, offset: columnOf(normal), weights: columnOf(() => 0.5 + uniform()) };
}
const tied = (time) => Math.ceil(10 * time);

describe('the Fine–Gray model', () => {
  const { design: plain, outcome, offset, weights } = cohort(120, tied);
  const design = { ...plain, offset };

  it("is Breslow's Cox model when nothing competes", () => {
    const alone = { ...outcome, competing: undefined };
    const expected = fitCox(design, alone, 'breslow', { weights });
    const fit = fitFineGray(design, alone, { weights });
    expectClose(fit.coefficients, expected.coefficients, AGREEMENT.fits);
    expectClose(fit.scaledCovariance.to2DArray(), expected.scaledCovariance.to2DArray(), AGREEMENT.fits);
  });

  it("has influences, on θ and on the baseline, that are derivatives in the rows' weights", () => {
    const fit = fitFineGray(design, outcome, { weights });
    const multipliers = fit.baseline.times.map((time) => (time < 9 ? time : 0));
    const { influence: direct, slope } = fit.baseline.linearize(multipliers);
    const influence = materialized(fit.influence);
    for (let row = 0; row < 20; row++) {
      const [up, down] = [1e-4, -1e-4].map((step) => {
        const moved = fitFineGray(design, outcome, { weights: weights.with(row, weights[row] + step) });
        const { jumps, centre } = moved.baseline;
        return [...moved.coefficients, dot(multipliers, jumps) * Math.exp(fit.baseline.centre - centre)];
      });
      const onCoefficients = influence.map((column) => column[row]);
      const slopes = up.map((value, j) => (120 * (value - down[j])) / 2e-4);
      expectClose(onCoefficients, slopes.slice(0, 2), AGREEMENT.differences);
      expectClose(direct[row] + dot(slope, onCoefficients), slopes[2], 10 * AGREEMENT.differences);
    }
  });

  it.each([
    ['monotone-likelihood', Float64Array.from(outcome.competing)],
    ['constant-column', offset.map(() => 0.1)],
  ])('refuses %s, and names the column', (code, bad) => {
    expect(() => fitFineGray({ names: ['a', 'bad'], columns: [offset, bad] }, outcome)).toThrow(
      expect.objectContaining({ code, variable: 'bad' }),
    );
  });
});

describeWithR(
  'the Fine–Gray model against cmprsk::crr',
  () => {
    // crr linearizes the censoring curve as Nelson and Aalen's, which differs from Kaplan and Meier's most at ties.
    it.each([
      ['distinct', (time) => time, 1e-4],
      ['tied', tied, 2e-3],
    ])('agrees with %s times', (_, rounded, tolerance) => {
      const { design, outcome, cause } = cohort(400, rounded);
      const expected = runR(
        `fit <- with(input, cmprsk::crr(time, cause, cbind(a, b), gtol = 1e-12, maxiter = 50))
         list(estimates = unname(fit$coef), se = sqrt(diag(fit$var)), times = fit$uftime, jumps = fit$bfitj)`,
        { time: outcome.time, cause, a: design.columns[0], b: design.columns[1] },
      );
      const { coefficients, influence, baseline } = fitFineGray(design, outcome);
      expectClose(coefficients, expected.estimates, AGREEMENT.fits);
      expectClose([...baseline.times], expected.times, AGREEMENT.rounding);
      const jumps = [...baseline.jumps].map((jump) => jump * Math.exp(-baseline.centre));
      expectClose(jumps, expected.jumps, 10 * AGREEMENT.fits);
      expectClose(
        materialized(influence).map((column) => Math.hypot(...column) / 400),
        expected.se,
        tolerance,
      );
    });
  },
  ['cmprsk'],
);
