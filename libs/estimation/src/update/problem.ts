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
}

export interface UpdateOptions {
  variance: 'model' | 'robust';
  weighting: 'fixed' | 'adaptive';
}

/** The internal study's share of the system, under the chosen kind of variance. All are n times a covariance. */
export class InternalSystem {
  readonly n: number;
  readonly estimate: number[];
  /** Of θ̃: J, or mean(φφᵀ) if robust. */
  readonly covariance: Matrix;
  /** B J: the model-based covariance of the gaps with θ̃. */
  readonly gapWithEstimate: Matrix;
  /** mean(rrᵀ) + B J Bᵀ: the model-based covariance of the gaps, without the external part. */
  readonly gapCovariance: Matrix;
  /** The same two from the sandwich: mean(ψφᵀ) and mean(ψψᵀ), with ψ = r + Bφ. */
  readonly robust?: { gapWithEstimate: Matrix; gapCovariance: Matrix };

  constructor(moments: Moments, variance: UpdateOptions['variance']) {
    const [size, p] = [moments.slopes.length, moments.estimate.length];
    const slopes = matrixOf(size, p, (i, j) => moments.slopes[i][j]);
    const constraintMoment = matrixOf(size, size, (i, j) => moments.constraintMoment[i][j]);
    const scaledCovariance = new Matrix(moments.scaledCovariance);
    this.n = moments.n;
    this.estimate = moments.estimate;
    this.covariance = variance === 'robust' ? new Matrix(moments.influenceMoment) : scaledCovariance;
    this.gapWithEstimate = slopes.mmul(scaledCovariance);
    this.gapCovariance = sandwich(slopes, scaledCovariance).add(constraintMoment);
    if (variance === 'model') return;
    const cross = matrixOf(size, p, (i, j) => moments.crossMoment[i][j]);
    const mixed = cross.mmul(slopes.transpose());
    this.robust = {
      gapWithEstimate: slopes.mmul(this.covariance).add(cross),
      gapCovariance: sandwich(slopes, this.covariance).add(constraintMoment).add(mixed).add(mixed.transpose()),
    };
  }
}
