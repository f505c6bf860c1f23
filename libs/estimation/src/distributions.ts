import incompleteGamma from '@stdlib/math-base-special-gammainc';
import logGamma from '@stdlib/math-base-special-gammaln';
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

/** I(x; a, b), by Lentz's evaluation of its continued fraction, on the side where that converges fast. */
function incompleteBeta(x: number, a: number, b: number): number {
  if (x > (a + 1) / (a + b + 2)) return 1 - incompleteBeta(1 - x, b, a);
  let fraction = 1;
  for (let step = 1, upper = 1, lower = 0; step < 10_000; step++) {
    const m = step >> 1;
    const term = (x * (step % 2 ? -(a + m) * (a + b + m) : m * (b - m))) / ((a + step - 1) * (a + step));
    upper = 1 + term / upper;
    lower = 1 / (1 + term * lower);
    fraction *= upper * lower;
    if (Math.abs(upper * lower - 1) < TOLERANCE.singular) break;
  }
  const logFront = logGamma(a + b) - logGamma(a) - logGamma(b) + a * Math.log(x) + b * Math.log1p(-x);
  return Math.exp(logFront) / (a * fraction);
}

/** Past this many degrees of freedom, Student's limits are the normal ones to six digits. */
const NEARLY_NORMAL = 1e7;

/** Of a normal deviate, or of Student's t. */
export function twoSidedP(z: number, df = Infinity): number {
  return df > NEARLY_NORMAL ? chiSquareTest(z * z, 1).p : incompleteBeta(df / (df + z * z), df / 2, 1 / 2);
}

/** The 97.5% point of the same, by bisection. */
export function quantile975(df = Infinity): number {
  if (df > NEARLY_NORMAL) return Z_95;
  let low = Z_95;
  let high = 1e100;
  while (high - low > TOLERANCE.singular * high) {
    const middle = Math.sqrt(low * high);
    if (twoSidedP(middle, df) > THRESHOLD.significance) low = middle;
    else high = middle;
  }
  return high;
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
