import { Matrix } from 'ml-matrix';
import { matrixOf, sandwich } from '../algebra/dense.js';

/** The internal fit with p coefficients, and Q distinct constraints on it. */
export interface Moments {
  n: number;
  /** θ̃ */
  estimate: number[];
  /** J: n times the model-based covariance of θ̃. */
  scaledCovariance: number[][];
  /** mean(φφᵀ) */
  influenceMoment: number[][];
  /** B, Q × p */
  slopes: number[][];
  /** mean(rrᵀ), Q × Q */
  constraintMoment: number[][];
  /** mean(rφᵀ), Q × p */
  crossMoment: number[][];
}

/** One study's q constraints, on r reported figures and v unreported parameters. */
export interface StudySystem {
  /** Which of the Q constraints they are. */
  rows: number[];
  /** d */
  gap: number[];
  /** D, q × r */
  reportedSlope: Matrix;
  /** Σ, r × r */
  reportedCovariance: Matrix;
  /** C, q × v */
  nuisanceSlope?: Matrix;
  /** What each constraint compares, the same wherever studies report the same figure. None for a matched mean. */
  figures?: (string | undefined)[];
}

export interface UpdateOptions {
  variance: 'model' | 'robust';
  weighting: 'fixed' | 'adaptive' | 'random';
  /** Whether to work out what `random` would give, under another weighting. */
  sensitivity?: boolean;
}

/** n times the joint covariance that the internal rows give θ̃ and the gaps. */
export interface JointCovariance {
  /** J, p × p */
  estimate: Matrix;
  /** Gᵀ, Q × p */
  gapWithEstimate: Matrix;
  /** K, Q × Q */
  gaps: Matrix;
}

/** The internal study's share of the system. */
export interface InternalSystem {
  n: number;
  estimate: number[];
  /** What the fixed update takes its weights from. */
  working: JointCovariance;
  /** What standard errors and tests come from. It is the same object unless the variance is robust. */
  reported: JointCovariance;
}

/** The model-based form, and the empirical one from ψ = r + Bφ. */
export function internalSystem(moments: Moments, variance: UpdateOptions['variance']): InternalSystem {
  const { n, estimate } = moments;
  const [size, p] = [moments.slopes.length, estimate.length];
  const slopes = matrixOf(size, p, (i, j) => moments.slopes[i][j]);
  const constraintMoment = matrixOf(size, size, (i, j) => moments.constraintMoment[i][j]);
  const through = (covariance: Matrix): JointCovariance => ({
    estimate: covariance,
    gapWithEstimate: slopes.mmul(covariance),
    gaps: sandwich(slopes, covariance).add(constraintMoment),
  });
  const working = through(new Matrix(moments.scaledCovariance));
  if (variance === 'model') return { n, estimate, working, reported: working };

  const cross = matrixOf(size, p, (i, j) => moments.crossMoment[i][j]);
  const mixed = cross.mmul(slopes.transpose());
  const reported = through(new Matrix(moments.influenceMoment));
  reported.gapWithEstimate.add(cross);
  reported.gaps.add(mixed).add(mixed.transpose());
  return { n, estimate, working, reported };
}
