// From the moments of the rows' influences to J, G and K. A gap's whole influence is ψ = r + Bφ.
import { Matrix } from 'ml-matrix';
import { matrixOf, sandwich } from './algebra/dense.js';
import type { InternalSummary, JointCovariance } from './update/problem.js';

export type Variance = 'model' | 'robust';

/** The internal fit with p coefficients, and Q distinct constraints on it. */
export interface Moments {
  n: number;
  /** θ̃ */
  estimate: number[];
  /** n times the model-based covariance of θ̃. */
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

/** The model-based form takes r and φ to be uncorrelated, as they are when the model is right. */
export function jointForm(moments: Omit<Moments, 'n'>, form: 'model-based' | 'empirical'): JointCovariance {
  const [size, p] = [moments.slopes.length, moments.estimate.length];
  const slopes = matrixOf(size, p, (i, j) => moments.slopes[i][j]);
  const estimate = new Matrix(form === 'empirical' ? moments.influenceMoment : moments.scaledCovariance);
  const gapWithEstimate = slopes.mmul(estimate);
  const gaps = sandwich(slopes, estimate).add(matrixOf(size, size, (i, j) => moments.constraintMoment[i][j]));
  if (form === 'empirical') {
    const cross = matrixOf(size, p, (i, j) => moments.crossMoment[i][j]);
    const mixed = cross.mmul(slopes.transpose());
    gapWithEstimate.add(cross);
    gaps.add(mixed).add(mixed.transpose());
  }
  return { estimate, gapWithEstimate, gaps };
}

export function plainJoint({ estimate, gapWithEstimate, gaps }: JointCovariance): JointCovariance<number[][]> {
  return { estimate: estimate.to2DArray(), gapWithEstimate: gapWithEstimate.to2DArray(), gaps: gaps.to2DArray() };
}

/** For a simple random sample. */
export function summaryOf(moments: Moments, variance: Variance): InternalSummary {
  const { n, estimate } = moments;
  const working = plainJoint(jointForm(moments, 'model-based'));
  return {
    n,
    estimate,
    working,
    ...(variance === 'robust' && { reported: plainJoint(jointForm(moments, 'empirical')) }),
  };
}

/** Each robust standard error over the model-based one. */
export function robustToModelSe({
  influenceMoment,
  scaledCovariance,
}: Pick<Moments, 'influenceMoment' | 'scaledCovariance'>): number[] {
  return scaledCovariance.map((row, j) => Math.sqrt(Math.max(influenceMoment[j][j], 0) / row[j]));
}
