import type { Matrix } from 'ml-matrix';
import { multiply, select } from '../algebra/dense.js';

/** Constraints with their unreported parameters removed: one diagonal block of the system. */
export interface Block {
  /** The internal constraints behind it, and the map N from those to its own rows, if it is not the identity. */
  rows: number[];
  projection?: Matrix;
  /** d */
  gap: number[];
  /** E: n times the covariance that the external figures give the gaps. */
  external: Matrix;
  /** The same of their sandwich, less E, where E only weighs them. */
  excess?: Matrix;
}

/** A block's rows of a matrix that has one row for each internal constraint. */
export function rowsOf({ rows, projection }: Block, matrix: Matrix): Matrix {
  const selected = select(matrix, rows);
  return projection ? multiply(projection, selected) : selected;
}
