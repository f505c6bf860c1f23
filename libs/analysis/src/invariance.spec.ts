import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { AGREEMENT, expectClose } from '../../../test/support/close.js';
import { randomSource } from '../../../test/support/random.js';
import { fit } from './fit.js';
import { consortium, errorsOf, estimatesOf, mapColumns, mapData } from './testing/cohort.js';

const settings = fc.record({
  ties: fc.constantFrom('breslow', 'efron'),
  variance: fc.constantFrom('model', 'robust'),
  weighting: fc.constantFrom('fixed', 'adaptive', 'random'),
});

const isSlope = ({ term }) => term !== '(Intercept)';

/** Numbers with no units. */
const unitFree = (result) => [
  result.coefficients.map(({ estimate, se, relativeEfficiency }) => [estimate / se, relativeEfficiency]),
  result.compatibility.statistic,
  result.compatibility.df,
  Math.log(result.heterogeneity.equivalentSize),
  result.heterogeneity.coefficients.map(({ estimate, se }) => estimate / se),
  result.studies.toSorted((a, b) => a.name.localeCompare(b.name)).map(({ statistic, weight }) => [statistic, weight]),
];

function expectSame(actual, expected) {
  expectClose(unitFree(actual), unitFree(expected), AGREEMENT.fits);
  expectClose(estimatesOf(actual), estimatesOf(expected), AGREEMENT.fits);
}

describe.each(['linear', 'logistic', 'poisson', 'cox'])('a %s analysis', (model) => {
  const forAll = (check) =>
    fc.assert(
      fc.asyncProperty(fc.nat(), settings, (seed, options) =>
        check({ ...consortium(model, seed), ...options }, randomSource(seed)),
      ),
      { seed: 2, numRuns: 8 },
    );

  it('does not depend on the order of rows', () =>
    forAll(async (plan, { shuffled }) => {
      const reordered = mapData(plan, (data) => {
        const order = shuffled(data.age.keys());
        return mapColumns(data, (values) => order.map((row) => values[row]));
      });
      expectSame(await fit(reordered), await fit(plan));
    }));

  it('does not depend on the order of studies', () =>
    forAll(async (plan) => expectSame(await fit({ ...plan, studies: plan.studies.toReversed() }), await fit(plan))));

  it('does not depend on units', () =>
    forAll(async (plan, { uniform }) => {
      const factor = () => 10 ** (24 * uniform() - 12);
      const scales = { age: factor(), marker: factor(), time: factor() };
      const converted = mapData(plan, (data) =>
        mapColumns(data, (values, name) => (name in scales ? values.map((value) => value * scales[name]) : values)),
      );
      converted.studies = converted.studies.map((study) => ({
        ...study,
        survival: study.survival?.map((row) => ({ ...row, time: row.time * scales.time })),
      }));
      const [result, expected] = [await fit(converted), await fit(plan)];
      expectClose(unitFree(result), unitFree(expected), AGREEMENT.fits);
      const restored = result.coefficients.map(({ term, estimate }) => estimate * (scales[term] ?? 1));
      expectClose(restored, estimatesOf(expected), AGREEMENT.fits);
    }));

  it('does not depend on where a scale starts', () =>
    forAll(async (plan) => {
      const shifted = mapData(plan, (data) => ({ ...data, age: data.age.map((age) => age + 1950) }));
      const slopes = (result) => ({
        ...result,
        coefficients: result.coefficients.filter(isSlope),
        heterogeneity: { ...result.heterogeneity, coefficients: result.heterogeneity.coefficients.filter(isSlope) },
      });
      expectSame(slopes(await fit(shifted)), slopes(await fit(plan)));
    }));

  it('does not depend on the reference level', () =>
    forAll(async (whole) => {
      const plan = { ...whole, weighting: 'random', studies: whole.studies.filter(({ data }) => data) };
      const [first, last] = [await fit(plan), await fit({ ...plan, variables: { stage: { levels: [3, 2, 1] } } })];
      const effect = ({ coefficients }, name) => coefficients.find(({ term }) => term === name);
      expectClose(last.heterogeneity.equivalentSize, first.heterogeneity.equivalentSize, AGREEMENT.fits);
      for (const [before, after, sign] of [
        ['stage3', 'stage1', -1],
        ['age', 'age', 1],
      ]) {
        expectClose(sign * effect(last, after).estimate, effect(first, before).estimate, AGREEMENT.fits);
        expectClose(effect(last, after).se, effect(first, before).se, AGREEMENT.fits);
      }
    }));

  it('has a trace that runs from the fixed result to the internal one', () =>
    forAll(async (plan) => {
      const { trace } = (await fit(plan)).heterogeneity;
      const { coefficients } = await fit({ ...plan, weighting: 'fixed', sensitivity: false });
      const distance = (point, fits) =>
        Math.max(
          ...fits.flatMap(({ estimate, se }, j) =>
            [estimate - point.coefficients[j].estimate, se - point.coefficients[j].se].map((gap) => Math.abs(gap / se)),
          ),
        );
      const internal = coefficients.map((coefficient) => coefficient.internal);
      expect([trace[0].size, trace.at(-1).size]).toEqual([null, 0]);
      expect(distance(trace[0], coefficients) + distance(trace.at(-1), internal)).toBeLessThan(AGREEMENT.rounding);
      // The ends are copied in, so it is their neighbours that show the curve to reach them.
      expect(distance(trace.at(-2), internal)).toBeLessThan(0.03);
      if (plan.variance === 'model') expect(distance(trace[1], coefficients)).toBeLessThan(0.01);
      for (let k = 2; k < trace.length; k++) {
        trace[k].coefficients.forEach(({ se }, j) =>
          expect(se / trace[k - 1].coefficients[j].se).toBeGreaterThan(1 - AGREEMENT.rounding),
        );
      }
    }));

  it('never has a model-based standard error grow with another study', () =>
    forAll(async (plan) => {
      let previous;
      for (let count = 0; count <= plan.studies.length; count++) {
        const errors = errorsOf(
          await fit({
            ...plan,
            variance: 'model',
            weighting: plan.weighting.replace('random', 'fixed'),
            studies: plan.studies.slice(0, count),
          }),
        );
        previous?.forEach((before, j) => expect(errors[j]).toBeLessThanOrEqual(before * (1 + AGREEMENT.rounding)));
        previous = errors;
      }
    }));

  it("leaves the caller's columns as they were", async () => {
    const plan = mapData(consortium(model), (data) =>
      mapColumns(data, (values) => (typeof values[0] === 'number' ? Float64Array.from(values) : values)),
    );
    const before = structuredClone(plan);
    await fit(plan);
    expect(plan).toEqual(before);
  });
});
