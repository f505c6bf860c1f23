// A calendar year and its square are so nearly collinear that their sums of products lose the difference. Such a design
// is fitted on orthogonal columns that span the same space, and its results are mapped back.
import { Matrix } from 'ml-matrix';
import { InputError } from '#common';
import { dot, times } from '../algebra/dense.js';
import { minus, sum } from '../rows/columns.js';
import { transformed } from '../rows/row-vectors.js';
import { TOLERANCE } from '../tolerances.js';
import type { Design } from '../types.js';
import type { Estimates } from './fit.js';

/** Gram–Schmidt, twice over; or nothing, if a column really is made of the earlier ones. */
export function orthogonalized(design: Design, isCentred: boolean): { design: Design; basis: Matrix } | undefined {
  const basis = Matrix.eye(design.columns.length);
  const columns: Float64Array[] = [];
  const squares: number[] = [];
  for (const [j, original] of design.columns.entries()) {
    const rest = minus(original, isCentred ? sum(original) / original.length : 0);
    for (let step = 0; step < 2 * j; step++) {
      const [k, earlier] = [step % j, columns[step % j]];
      const along = dot(rest, earlier) / squares[k];
      for (let i = 0; i < rest.length; i++) rest[i] -= along * earlier[i];
      for (let row = 0; row <= k; row++) basis.set(row, j, basis.get(row, j) - along * basis.get(row, k));
    }
    squares.push(dot(rest, rest));
    if (!(squares[j] > TOLERANCE.singular * dot(original, original))) return undefined;
    columns.push(rest);
  }
  return { design: { ...design, columns }, basis };
}

/** A fit whose `basis`, if it has one, maps its coefficients to those of the design that was asked for. */
export function conditioned<Fit>(
  design: Design,
  isCentred: boolean,
  fit: (design: Design) => Fit,
): Fit & { basis?: Matrix } {
  const isRankFault = (error: unknown): boolean =>
    error instanceof InputError && ['collinear-column', 'constant-column'].includes(error.code);
  try {
    return fit(design) as Fit & { basis?: Matrix };
  } catch (error) {
    const better = isRankFault(error) && orthogonalized(design, isCentred);
    if (!better) throw error;
    try {
      return { ...fit(better.design), basis: better.basis };
    } catch (again) {
      throw isRankFault(again) ? error : again;
    }
  }
}

export function inOwnTerms({ coefficients, influence, basis }: Estimates & { basis?: Matrix }): Estimates {
  return basis
    ? { coefficients: times(basis, coefficients), influence: transformed(influence, basis) }
    : { coefficients, influence };
}
