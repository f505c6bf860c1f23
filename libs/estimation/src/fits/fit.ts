import type { Matrix } from 'ml-matrix';
import type { RowVectors } from '../rows/row-vectors.js';
import type { Design } from '../types.js';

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

/** The jumps of a baseline hazard, by event in order of time. */
export interface Baseline {
  times: Float64Array;
  jumps: Float64Array;
  /** The linear predictor of a row whose hazard is the baseline. */
  centre: number;
  /** Of Σ multiplier × jump: its derivative in θ, and each row's influence on it at fixed θ, in the rows' order. */
  linearize(multipliers: Float64Array): { slope: number[]; influence: Float64Array };
}

/** A fit of which the update uses only the estimate and its influences. Thresholds may follow the design's coefficients. */
export interface PlainFit extends Fit {
  kind: 'plain';
  design: Design;
  baseline?: Baseline;
}
