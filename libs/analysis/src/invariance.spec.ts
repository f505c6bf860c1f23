import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { AGREEMENT, expectClose } from '../../../test/support/close.js';
import { randomSource } from '../../../test/support/random.js';
import { fit } from './fit.js';
import { consortium, errorsOf, estimatesOf, mapColumns, mapData } from './testing/cohort.js';

const settings = fc.record({
  ties: fc.constantFrom('breslow', 'efron'),
  variance: fc.constantFrom('model', 'robust'),
  weighting: fc.constantFrom('fixed', 'adaptive'),
});

/** Numbers with no units. */
const unitFree = (result) => [
  result.coefficients.map(({ estimate, se, relativeEfficiency }) => [estimate / se, relativeEfficiency]),
  result.compatibility.statistic,
  result.compatibility.df,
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
    forAll(async (plan, { uniform }) => {
      const shuffled = mapData(plan, (data) => {
        const keys = data.age.map(uniform);
        const order = [...keys.keys()].sort((a, b) => keys[a] - keys[b]);
        return mapColumns(data, (values) => order.map((row) => values[row]));
      });
      expectSame(await fit(shuffled), await fit(plan));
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
        coefficients: result.coefficients.filter(({ term }) => term !== '(Intercept)'),
      });
      expectSame(slopes(await fit(shifted)), slopes(await fit(plan)));
    }));

  it('never has a model-based standard error grow with another study', () =>
    forAll(async (plan) => {
      let previous;
      for (let count = 0; count <= plan.studies.length; count++) {
        const errors = errorsOf(await fit({ ...plan, variance: 'model', studies: plan.studies.slice(0, count) }));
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
