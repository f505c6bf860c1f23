import incompleteGamma from '@stdlib/math-base-special-gammainc';
import { Matrix } from 'ml-matrix';
import { dot, times } from './algebra/dense.js';
import { inverseOfIndependent } from './algebra/rank.js';
import { THRESHOLD, TOLERANCE } from './tolerances.js';
import type { ChiSquareTest } from './types.js';

/** The 97.5% point of the standard normal. */
export const Z_95 = 1.959963984540054;

/** Uses the upper incomplete gamma function, since a tiny p would vanish in 1 − cdf. */
export function chiSquareTest(statistic: number, df: number): ChiSquareTest {
  if (df === 0) return { statistic: 0, df, p: 1 };
  const nonNegative = Math.max(statistic, 0);
  return { statistic: nonNegative, df, p: incompleteGamma(nonNegative / 2, df / 2, true, true) };
}

/** That all of some estimates are zero. */
export function waldTest(estimates: number[], covariance: number[][]): ChiSquareTest {
  const { inverse, kept } = inverseOfIndependent(new Matrix(covariance), TOLERANCE.redundant);
  return chiSquareTest(dot(estimates, times(inverse, estimates)), kept.length);
}

export function twoSidedP(z: number): number {
  return chiSquareTest(z * z, 1).p;
}

/** The value that a chi-square variable exceeds with probability p, by bisection. */
function chiSquareAbove(p: number, df: number, low: number, high: number): number {
  while (high - low > TOLERANCE.singular * high) {
    const middle = (low + high) / 2;
    if (chiSquareTest(middle, df).p > p) low = middle;
    else high = middle;
  }
  return high;
}

export const chiSquare95 = (df: number): number => chiSquareAbove(THRESHOLD.significance, df, df, 2 * df + 10);

/** The |z| whose two-sided p-value is p, for p below 1. */
export const normalDeviate = (p: number): number => Math.sqrt(chiSquareAbove(p, 1, 0, 1400));
