import { Matrix } from 'ml-matrix';
import { matrixOf, rescaled, sandwich, select, symmetricPower, unitScales } from '../algebra/dense.js';
import { TOLERANCE } from '../tolerances.js';

/** What an external study says, one entry for each of its figures. */
export type Reported = (
  | { source: 'computed'; estimates: number[]; covariance: number[][] }
  | { source: 'exact'; estimates: number[] }
  | TypedFigures
) & {
  /** The variance that printing added to each figure, which is independent of all else. */
  rounding?: number[];
  /** At most this share of the covariance is a site's blur, and no sampling error. */
  blurShare?: number;
  /** In a later round, the covariance only weighs the figures. This is how far their sandwich exceeds it. */
  excess?: number[][];
};

/** Figures from a publication. What it leaves unsaid about their covariance is borrowed from the internal rows. */
export interface TypedFigures {
  source: 'typed';
  n: number;
  estimates: number[];
  standardErrors: (number | undefined)[];
  /** Positive definite covariance matrices that it gives for some of its figures. */
  blocks: { figures: number[]; covariance: number[][] }[];
}

/** Which curve a figure lies on, and where. */
export interface CurvePoint {
  subgroup: number;
  time: number;
  /** It is a cumulative incidence. */
  rises?: boolean;
}

/** Gives some figures the stated covariance, and keeps their canonical correlations with the rest. */
export function imposeBlock(covariance: Matrix, figures: number[], given: Matrix): Matrix {
  const own = select(covariance, figures, figures);
  const [ownScales, givenScales] = [unitScales(own), unitScales(given)];
  const whiten = symmetricPower(rescaled(own, ownScales), -0.5, TOLERANCE.redundant);
  const map = symmetricPower(rescaled(given, givenScales), 0.5, 0).mmul(whiten);
  const transform = Matrix.eye(covariance.rows);
  figures.forEach((a, i) =>
    figures.forEach((b, j) => transform.set(a, b, (map.get(i, j) * ownScales[j]) / givenScales[i])),
  );
  const imposed = sandwich(transform, covariance);
  figures.forEach((a, i) => figures.forEach((b, j) => imposed.set(a, b, given.get(i, j))));
  return imposed;
}

function typedCovariance(typed: TypedFigures, unitCovariance: Matrix, points: (CurvePoint | undefined)[]): Matrix {
  const { n, estimates, standardErrors, blocks } = typed;
  const size = estimates.length;
  const errors = unitCovariance.diag().map((variance, i) => standardErrors[i] ?? Math.sqrt(variance / n));
  const scales = unitScales(unitCovariance).map((scale, i) => scale * errors[i]);
  let covariance = rescaled(unitCovariance, scales);
  errors.forEach((error, i) => covariance.set(i, i, error * error));

  // With few internal events between two times, those rows would correlate the figures almost perfectly, and so
  // treat the difference between two reported figures as exact. Greenwood's covariance does not depend on them.
  const greenwood = (i: number, j: number): number | undefined => {
    const [early, late] = [points[i], points[j]];
    if (!early || !late || early.subgroup !== late.subgroup || early.time >= late.time) return undefined;
    const spared = (k: number): number => (early.rises ? 1 - estimates[k] : estimates[k]);
    return (errors[i] ** 2 * spared(j)) / spared(i);
  };
  if (points.some(Boolean)) {
    const borrowed = covariance;
    covariance = matrixOf(size, size, (i, j) => greenwood(i, j) ?? greenwood(j, i) ?? borrowed.get(i, j));
  }
  for (const block of blocks) {
    const given = new Matrix(block.covariance);
    covariance = block.figures.length === size ? given : imposeBlock(covariance, block.figures, given);
  }
  return covariance;
}

/** Whether the internal rows have to supply some of the figures' covariance. */
export function borrowsCovariance(reported: Reported): reported is TypedFigures {
  if (reported.source !== 'typed') return false;
  return !reported.blocks.some(({ figures }) => figures.length === reported.estimates.length);
}

/** Σ. `unitCovariance` is mean(uuᵀ) from the internal rows, needed when `borrowsCovariance` says so. */
export function reportedCovariance(
  reported: Reported,
  unitCovariance: number[][] | undefined,
  points: (CurvePoint | undefined)[],
): Matrix {
  const size = reported.estimates.length;
  if (reported.source === 'exact') return new Matrix(size, size);
  if (reported.source === 'computed') return new Matrix(reported.covariance);
  return typedCovariance(reported, unitCovariance ? new Matrix(unitCovariance) : Matrix.eye(size), points);
}
