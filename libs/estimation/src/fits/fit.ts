import type { Matrix } from 'ml-matrix';
import type { RowVectors } from '../rows/row-vectors.js';

export interface FitOptions {
  /** Of mean one. */
  weights?: Float64Array;
  start?: number[];
  onIteration?: () => void;
}

export interface Fit {
  /** θ̃ */
  coefficients: number[];
  /** J: n times the model-based covariance. */
  scaledCovariance: Matrix;
  /** φ: each row's influence on the coefficients, per unit of its weight. */
  influence: RowVectors;
}
