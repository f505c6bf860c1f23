import { Matrix } from 'ml-matrix';
import { InputError } from '#common';
import { range, select } from '../algebra/dense.js';
import { TOLERANCE } from '../tolerances.js';

/** How one study's unreported parameters π are removed from its q constraints. */
export interface Elimination {
  /** N, (q − v) × q: its rows span the null space of Cᵀ. */
  projection: Matrix;
  /** The constraint that each row of N stands for. The other v are spent on π. */
  remaining: number[];
  /** C⁺, v × q, with C⁺C = I. */
  leftInverse: Matrix;
}

/** Gauss–Jordan elimination of C. Pivots are compared in standard deviations of the gaps, so units do not matter. */
export function eliminate(slope: Matrix, gapVariances: number[]): Elimination {
  const q = slope.rows;
  const reduced = slope.clone();
  const operations = Matrix.eye(q);
  const size = (matrix: Matrix, row: number, column: number): number =>
    Math.abs(matrix.get(row, column)) / Math.sqrt(gapVariances[row]) || 0;
  let remaining = range(q);

  const pivots = range(slope.columns).map((column) => {
    const largest = Math.max(...range(q).map((row) => size(slope, row, column)));
    const [pivot] = remaining.toSorted((a, b) => size(reduced, b, column) - size(reduced, a, column));
    if (pivot === undefined || !(size(reduced, pivot, column) > TOLERANCE.pivot * largest)) {
      throw new InputError(
        'unidentified-parameter',
        "A study's figures do not determine its unreported parameters. It needs more figures, or fewer parameters.",
      );
    }
    remaining = remaining.filter((row) => row !== pivot);
    const multiples = reduced.getColumn(column);
    for (const matrix of [reduced, operations]) {
      const unit = matrix.getRow(pivot).map((value) => value / multiples[pivot]);
      for (let row = 0; row < q; row++) {
        matrix.setRow(
          row,
          row === pivot ? unit : matrix.getRow(row).map((value, j) => value - multiples[row] * unit[j]),
        );
      }
    }
    return pivot;
  });
  return { projection: select(operations, remaining), remaining, leftInverse: select(operations, pivots) };
}
