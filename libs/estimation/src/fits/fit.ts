import type { Matrix } from 'ml-matrix';
import type { RowVectors } from '../rows/row-vectors.js';

export interface FitOptions {
  /** Of mean one. */
  weights?: Float64Array;
  onIteration?: () => void;
  /** For a fit whose coefficients are only another's start. */
  isRough?: boolean;
}

export interface Estimates {
  /** θ̃ */
  coefficients: number[];
  /** φ: each row's influence on the coefficients, per unit of its weight. */
  influence: RowVectors;
}

export interface Fit extends Estimates {
  /** J: n times the model-based covariance. */
  scaledCovariance: Matrix;
}
