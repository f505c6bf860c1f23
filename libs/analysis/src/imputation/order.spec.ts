import fc from 'fast-check';
import { expect, it } from 'vitest';
import { canonicalOrder } from './order.js';

it('orders rows by their values alone, however a factor is numbered', () => {
  const cell = fc.tuple(fc.constantFrom(NaN, 0, -0, 1, 2.5), fc.constantFrom(null, 'a', 'b', 'c'));
  const ordered = (rows, labels) => {
    const order = canonicalOrder([
      { type: 'number', values: Float64Array.from(rows, ([value]) => value) },
      { type: 'factor', labels, codes: Int32Array.from(rows, ([, label]) => labels.indexOf(label)) },
    ]);
    expect(order.toSorted()).toEqual(Int32Array.from(rows.keys()));
    return Array.from(order, (row) => String(rows[row]));
  };
  const property = fc.property(fc.array(cell, { minLength: 1, maxLength: 40 }), (rows) => {
    expect(ordered(rows.toReversed(), ['c', 'unused', 'a', 'b'])).toEqual(ordered(rows, ['a', 'b', 'c']));
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});
