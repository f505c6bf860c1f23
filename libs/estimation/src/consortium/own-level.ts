// A complete site's intercept, or its log cumulative hazard by a time, is its own. It follows the site's slopes.
import { Matrix } from 'ml-matrix';
import { dot, range, sandwich as between, select, times } from '../algebra/dense.js';
import { inverseOfIndependent } from '../algebra/rank.js';
import { TOLERANCE } from '../tolerances.js';
import type { Reading } from './answers.js';
import type { Slopes } from './integrate-sites.js';

/** The level is `constant` + `slopes` × θ, with this much `variance` of its own. */
export interface OwnLevel {
  constant: number;
  slopes: number[];
  variance: number;
}

/** Nothing, if the site did not give that figure. The first p distinct figures are the slopes. */
export function ownLevel(
  { figures, values, design, sandwich, expansion }: Reading,
  figure: number,
  p: number,
): OwnLevel | undefined {
  const level = figures.indexOf(figure);
  const places = range(p).map((j) => figures.indexOf(j));
  if (level < 0 || places.includes(-1)) return undefined;
  const variance = sandwich.get(level, level);
  // Fitted at given slopes, it is uncorrelated with their efficient score.
  if (expansion) return { constant: values[level], slopes: places.map((place) => -design.get(level, place)), variance };
  const withSlopes = places.map((place) => sandwich.get(level, place));
  const slopes = times(inverseOfIndependent(select(sandwich, places, places), TOLERANCE.redundant).inverse, withSlopes);
  const fitted = places.map((place) => values[place]);
  return {
    constant: values[level] - dot(slopes, fitted),
    slopes,
    variance: Math.max(variance - dot(slopes, withSlopes), 0),
  };
}

/** The levels and then the slopes, with their joint covariance. */
export function withLevels(levels: OwnLevel[], { estimates, covariance }: Slopes): Slopes {
  const map = new Matrix([...levels.map(({ slopes }) => slopes), ...Matrix.eye(estimates.length).to2DArray()]);
  const joint = between(map, new Matrix(covariance));
  levels.forEach(({ variance }, i) => joint.set(i, i, joint.get(i, i) + variance));
  return {
    estimates: [...levels.map(({ constant, slopes }) => constant + dot(slopes, estimates)), ...estimates],
    covariance: joint.to2DArray(),
  };
}
