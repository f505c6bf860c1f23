import { Matrix, determinant } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { AGREEMENT, expectClose } from '../../../../test/support/close.js';
import { describeWithR, runR } from '../../../../test/support/r.js';
import { randomSource } from '../../../../test/support/random.js';
import { materialized } from '../rows/row-vectors.js';
import { CoxLikelihood } from './cox-likelihood.js';
import { fitFirthCox, fitFirthLogistic } from './firth.js';

const columnOf = (n, value) => Float64Array.from({ length: n }, (_, row) => value(row));
const designOf = (columns, rest) => ({ names: columns.map((_, j) => `x${j}`), columns, ...rest });

describe("Firth's logistic model", () => {
  it('adds a half to each cell of a two-by-two table with an empty one', () => {
    const exposed = columnOf(20, (row) => Number(row < 6));
    const response = columnOf(20, (row) => Number(row < 10));
    const { coefficients } = fitFirthLogistic(designOf([columnOf(20, () => 1), exposed]), response);
    expectClose(coefficients, [Math.log(4.5 / 10.5), Math.log(((6.5 / 0.5) * 10.5) / 4.5)], AGREEMENT.fits);
  });

  it('settles on tiny, wholly separated samples in any units, where the penalized score is zero', () => {
    const { normal } = randomSource('separated');
    for (let round = 0; round < 200; round++) {
      const n = 6 + (round % 30);
      const columns = [columnOf(n, () => 1), ...[1, 1e4, 1e-3].map((unit) => columnOf(n, () => unit * normal()))];
      const response = columns[1].map((value) => Number(value > 0));
      const { mean, scaledCovariance } = fitFirthLogistic(designOf(columns), response);
      const scaled = materialized({ columns, transform: scaledCovariance });
      const factor = mean.map((mu, i) => {
        const leverage = (mu * (1 - mu) * columns.reduce((sum, column, j) => sum + column[i] * scaled[j][i], 0)) / n;
        return response[i] - mu + leverage * (0.5 - mu);
      });
      materialized({ columns: scaled, factor }).forEach((column, j) => {
        expect(Math.abs(column.reduce((a, b) => a + b)) / Math.sqrt(scaledCovariance.get(j, j))).toBeLessThan(1e-6);
      });
    }
  });

  it('names a collinear column', () => {
    const x = columnOf(12, (row) => row);
    const design = designOf([columnOf(12, () => 1), x, x.map((value) => 2 * value)]);
    expect(() =>
      fitFirthLogistic(
        design,
        columnOf(12, (row) => row % 2),
      ),
    ).toThrow(/"x2" is collinear with "x1"/);
  });
});

describeWithR(
  "Firth's logistic model against brglm2",
  () => {
    it('agrees on separated rows with weights and an offset', () => {
      const { normal, uniform, bernoulli } = randomSource('brglm2');
      const [x, offset] = [1, 2].map(() => columnOf(60, normal));
      const rare = columnOf(60, (row) => Number(row < 7));
      const y = columnOf(60, (row) => rare[row] || bernoulli(0.4));
      const weights = columnOf(60, () => 0.5 + uniform());
      const expected = runR(
        `fit <- suppressWarnings(glm(y ~ x + rare + offset(offset), binomial, as.data.frame(input), weights = weights,
           method = brglm2::brglmFit, type = "AS_mean", epsilon = 1e-12, maxit = 500))
         list(estimates = unname(coef(fit)), covariance = unname(vcov(fit)))`,
        { x, rare, y, offset, weights },
      );
      const fit = fitFirthLogistic(designOf([columnOf(60, () => 1), x, rare], { offset }), y, { weights });
      expectClose(fit.coefficients, expected.estimates, AGREEMENT.fits);
      expectClose(Matrix.div(fit.scaledCovariance, 60).to2DArray(), expected.covariance, AGREEMENT.fits);
    });
  },
  ['brglm2'],
);

describe("Firth's Cox model", () => {
  it('gives a hazard ratio of 3 for two rows, as derived on paper', () => {
    // With p = r / (1 + r), the penalized likelihood is p × √(p (1 − p)), which is greatest at p = 3/4.
    const outcome = { kind: 'survival', time: Float64Array.of(1, 2), status: Uint8Array.of(1, 0) };
    const { coefficients } = fitFirthCox(designOf([Float64Array.of(1, 0)]), outcome, 'efron');
    expectClose(coefficients, [Math.log(3)], AGREEMENT.fits);
  });

  it.each(['efron', 'breslow'])('is where the penalized likelihood is flat, with %s ties and any design', (ties) => {
    const { normal, uniform, bernoulli } = randomSource(ties);
    for (let round = 0; round < 32; round++) {
      const n = 40;
      const spared = columnOf(n, (row) => Number(row < 8));
      const time = columnOf(n, () => Math.ceil(12 * uniform()));
      const outcome = {
        kind: 'survival',
        time,
        status: Uint8Array.from(spared, (isSpared) => (isSpared ? 0 : bernoulli(0.7))),
        entry: round & 1 ? time.map((end) => Math.floor(end * uniform() * 0.7)) : undefined,
      };
      const design = designOf([spared, columnOf(n, normal), columnOf(n, normal)], {
        strata: round & 2 ? Int32Array.from(time, (_, row) => row % 2) : undefined,
        offset: round & 4 ? columnOf(n, normal) : undefined,
      });
      const weights = round & 8 ? columnOf(n, () => 0.5 + uniform()) : undefined;
      const { coefficients } = fitFirthCox(design, outcome, ties, { weights });
      const likelihood = new CoxLikelihood(outcome, design, ties, weights);
      const penalized = (j, step) => {
        const { objective, information } = likelihood.evaluate(coefficients.map((b, k) => (k === j ? b + step : b)));
        return objective + Math.log(determinant(information)) / 2;
      };
      for (const j of [0, 1, 2]) expect(Math.abs(penalized(j, 1e-4) - penalized(j, -1e-4)) / 2e-4).toBeLessThan(1e-6);
    }
  });
});
