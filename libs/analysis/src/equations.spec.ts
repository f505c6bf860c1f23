import { describe, expect, it } from 'vitest';
import { AGREEMENT, expectClose } from '../../../test/support/close.js';
import { randomSource } from '../../../test/support/random.js';
import { integrateEquations, internalFit } from './equations.js';
import { fit } from './fit.js';
import { cohort, errorsOf, estimatesOf } from './testing/cohort.js';

const expit = (value) => 1 / (1 + Math.exp(-value));
const predictor = (x, theta) => x.reduce((sum, value, j) => sum + value * theta[j], 0);
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

function paperData(model, n, seed) {
  const { normal, bernoulli } = randomSource(seed);
  const z1 = Array.from({ length: n }, normal);
  const z2 = z1.map((value) => 0.6 * value + Math.sqrt(1.64) * normal());
  const eta = z1.map((value, i) => 0.1 + 0.1 * value + 0.2 * z2[i]);
  return { z1, z2, y: eta.map((value) => (model === 'linear' ? value + normal() : bernoulli(expit(value)))) };
}

/** The largest gap between two results' estimates or standard errors, in standard errors. */
const distance = (result, expected) =>
  Math.max(
    ...expected.coefficients.flatMap(({ estimate, se }, j) => {
      const other = result.coefficients[j];
      return [Math.abs(other.estimate - estimate) / se, Math.abs(other.se - se) / se];
    }),
  );

describe('an estimating function', () => {
  it.each(['linear', 'logistic'])("that is the paper's converges on the built-in result: %s", async (model) => {
    const link = model === 'linear' ? (value) => value : expit;
    const g = ({ x }, { theta, pi, beta }) =>
      [0, 1].flatMap((k) => {
        const gap = link(predictor(x, theta)) - link(pi[k] + beta[k] * x[k + 1]);
        return [gap, gap * x[k + 1]];
      });
    const gapAt = async (n, seed) => {
      const plan = { model, formula: 'y ~ z1 + z2', data: paperData(model, n, `internal ${seed}`) };
      const external = paperData(model, n, `external ${seed}`);
      const beta = [];
      for (const name of ['z1', 'z2'])
        beta.push(estimatesOf(await fit({ model, formula: `y ~ ${name}`, data: external }))[1]);
      const covariance = [
        [1, 0.3],
        [0.3, 0.5],
      ].map((row) => row.map((value) => (value * (model === 'linear' ? 1 : 4)) / n));
      const models = beta.map((estimate, k) => ({ formula: `y ~ z${k + 1}`, estimates: { [`z${k + 1}`]: estimate } }));
      const builtIn = await fit({ ...plan, studies: [{ name: 's', n, models, covariance }] });
      return distance(
        integrateEquations(await internalFit(plan), [{ name: 's', beta, covariance, pi: [0, 0], g }]),
        builtIn,
      );
    };
    const gaps = [];
    for (const [n, replications] of [
      [100, 40],
      [1600, 20],
      [25_600, 4],
    ]) {
      gaps.push(mean(await Promise.all(Array.from({ length: replications }, (_, seed) => gapAt(n, seed)))));
    }
    // Sixteen times the rows should leave a quarter of the gap.
    expect(gaps[1]).toBeLessThan(gaps[0] / 2);
    expect(gaps[2]).toBeLessThan(gaps[1] / 2);
    expect(gaps[2]).toBeLessThan(0.02);
  });

  it("of the baseline hazard has the built-in survival figure's influence", async () => {
    const plan = {
      model: 'cox',
      ties: 'efron',
      formula: 'Surv(time, status) ~ age + sex + offset(marker/3)',
      data: cohort('hazard', 400),
    };
    const typed = (estimate) =>
      fit({
        ...plan,
        variance: 'robust',
        studies: [
          { name: 's', n: 900, baseline: 'shared', survival: [{ subgroup: 'age > 60', time: 3, estimate, se: 0.02 }] },
        ],
      });
    const { predicted } = (await typed(0.5)).studies[0].figures[0];
    // So near the prediction, the two scales of comparison agree, and the tests differ only if the influences do.
    const reported = predicted + 1e-7;
    const internal = await internalFit(plan, { values: { old: 'age > 60', offset: 'marker/3' }, hazardTimes: [3] });
    const g = ({ x, values }, { theta, eta, beta }) => [
      values.old * (Math.exp(-eta[0] * Math.exp(predictor(x, theta) + values.offset)) - beta[0]),
    ];
    const result = integrateEquations(internal, [{ name: 's', beta: [reported], covariance: [[0.02 ** 2]], g }], {
      variance: 'robust',
    });
    expectClose(result.compatibility.statistic, (await typed(reported)).compatibility.statistic, AGREEMENT.differences);
  });

  const { marker: y, age } = cohort('own', 300);
  const ownMean = { rows: age, terms: ['mean'], estimate: [mean(y)], influence: y.map((value) => [value - mean(y)]) };
  const census = { name: 'census', beta: [60], covariance: 'population', g: (value, { beta }) => [value - beta[0]] };

  it("turns a user's own sample mean into the regression estimator of survey sampling", () => {
    const moment = (a, b) => mean(a.map((value, i) => (value - mean(a)) * (b[i] - mean(b))));
    const slope = moment(y, age) / moment(age, age);
    const result = integrateEquations(ownMean, [census]);
    expectClose(estimatesOf(result), mean(y) + slope * (60 - mean(age)), AGREEMENT.rounding);
    expectClose(errorsOf(result), Math.sqrt((moment(y, y) - slope * moment(y, age)) / 300), AGREEMENT.rounding);
  });

  it('gives the same prevalence update through the model, through the outcome, and with exact derivatives', async () => {
    const internal = await internalFit(
      { model: 'logistic', formula: 'relapse ~ age + marker', data: cohort('prevalence', 500) },
      { values: { y: 'relapse' } },
    );
    const study = { name: 's', beta: [0.42], covariance: [[0.01 ** 2]] };
    const g = ({ x }, { theta, beta }) => [expit(predictor(x, theta)) - beta[0]];
    const theta = ({ x }, parameters) => [
      x.map((value) => value * expit(predictor(x, parameters.theta)) * expit(-predictor(x, parameters.theta))),
    ];
    const expected = integrateEquations(internal, [{ ...study, g }]);
    expect(expected.coefficients[0].relativeEfficiency).toBeGreaterThan(1.01);
    for (const other of [
      { g, derivatives: { theta, beta: () => [[-1]] } },
      { g: ({ values }, { beta }) => [values.y - beta[0]] },
    ]) {
      expect(distance(integrateEquations(internal, [{ ...study, ...other }]), expected)).toBeLessThan(AGREEMENT.fits);
    }
  });

  it.each([
    [/row 1 it does not/, ownMean, { g: () => [NaN] }],
    [/more numbers than `pi`/, ownMean, { pi: [1] }],
    [/could not be solved for `pi`/, ownMean, { pi: [1], g: (value) => [value, value ** 2] }],
    [/covariance matrix is not positive/, ownMean, { covariance: [[-1]] }],
    [/derivatives.theta must return 1 arrays of 1/, ownMean, { derivatives: { theta: () => [[1, 2]] } }],
    [/average to zero/, { ...ownMean, influence: y.map((value) => [value]) }, {}],
    [/300 rows of 1/, { ...ownMean, influence: [] }, {}],
  ])('is refused: %s', (message, internal, change) => {
    expect(() => integrateEquations(internal, [{ ...census, ...change }])).toThrow(message);
  });
});
