import { Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { withCrossings } from './crossings.js';
import { componentsOf } from './row-vectors.js';

// By row, the influences are (2, 0), (0, 3), (1, 1) and (−1, 2). The columns hold them in another order, at half their size.
const vectors = {
  order: Int32Array.of(2, 0, 3, 1),
  columns: [Float64Array.of(0.5, 1, -0.5, 0), Float64Array.of(0.5, 0, 1, 1.5)],
  transform: Matrix.eye(2).mul(2),
};
const crossed = (variance, crossings, weights?) =>
  withCrossings(Matrix.eye(2).mul(variance), componentsOf(vectors), { crossings, weights }).to1DArray();
const close = (values) => values.map((value) => expect.closeTo(value, 10));

describe('crossings', () => {
  it("add each pair's weighted cross products over n", () => {
    expect(crossed(10, [[0, 1, -1]])).toEqual(close([10, -6 / 4, -6 / 4, 10]));
    expect(crossed(10, [[2, 3, 1]], Float64Array.of(1, 1, 2, 1))).toEqual(close([9, 0.5, 0.5, 12]));
  });

  it('change no variance by more than 70%', () => expect(crossed(1, [[0, 1, 1]])).toEqual(close([1, 0.7, 0.7, 1])));
});
