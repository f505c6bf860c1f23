import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { AGREEMENT, expectClose } from '../../../../test/support/close.js';
import { randomSource } from '../../../../test/support/random.js';
import { crossProduct } from './cross-product.js';
import { linearPredictor } from './linear-predictor.js';
import { ascendingOrder } from './sort.js';
import { sumOfLogs } from './sum-of-logs.js';

const plainSum = (n, term) => Array.from({ length: n }, (_, i) => term(i)).reduce((sum, value) => sum + value, 0);

/** Every remainder of columns in a tile, and row counts on both sides of a block's end. */
function forAllShapes(check) {
  const shape = fc.record({
    n: fc.constantFrom(1, 2, 7, 1023, 1024, 1025, 2500),
    left: fc.integer({ min: 1, max: 13 }),
    right: fc.integer({ min: 1, max: 13 }),
    optional: fc.boolean(),
  });
  fc.assert(
    fc.property(fc.nat(), shape, (seed, { n, left, right, optional }) => {
      const { normal } = randomSource(seed);
      const columns = (count) => Array.from({ length: count }, () => Float64Array.from({ length: n }, normal));
      check({ n, left: columns(left), right: columns(right), optional: optional ? columns(1)[0] : undefined, normal });
    }),
    { seed: 4, numRuns: 60 },
  );
}

describe('each tuned kernel equals its plain version', () => {
  it('crossProduct', () =>
    forAllShapes(({ n, left, right, optional: weights }) => {
      for (const other of [right, left]) {
        const plain = left.map((a) => other.map((b) => plainSum(n, (i) => (weights?.[i] ?? 1) * a[i] * b[i])));
        expectClose(crossProduct(left, other, weights).to2DArray(), plain, AGREEMENT.rounding);
      }
    }));

  it('linearPredictor', () =>
    forAllShapes(({ n, left, optional: offset, normal }) => {
      const coefficients = left.map(normal);
      const plain = Array.from(
        { length: n },
        (_, i) => (offset?.[i] ?? 0) + plainSum(left.length, (j) => coefficients[j] * left[j][i]),
      );
      expectClose(
        [...linearPredictor(left, coefficients, offset, new Float64Array(n).fill(9))],
        plain,
        AGREEMENT.rounding,
      );
    }));

  it('sumOfLogs', () =>
    forAllShapes(({ n, left, optional: weights }) => {
      const values = left[0].map((value) => Math.exp(12 * left.length * value));
      expectClose(
        sumOfLogs(values, weights),
        plainSum(n, (i) => (weights?.[i] ?? 1) * Math.log(values[i])),
        AGREEMENT.rounding,
      );
    }));

  it('ascendingOrder', () => {
    const time = fc.oneof(
      fc.double({ min: -0, noNaN: true, noDefaultInfinity: true }),
      fc.nat(5),
      fc.nat(40).map((step) => 1 + step * 1e-12),
    );
    fc.assert(
      fc.property(fc.array(time, { maxLength: 300, size: 'max' }), (times) => {
        const values = Float64Array.from([7, ...times]).subarray(1);
        expect([...ascendingOrder(values)]).toEqual([...times.keys()].sort((a, b) => times[a] - times[b]));
      }),
      { seed: 4 },
    );
  });
});
