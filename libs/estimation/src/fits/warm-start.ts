import type { Matrix } from 'ml-matrix';
import { InputError } from '#common';
import { dot, times } from '../algebra/dense.js';
import type { Design } from '../types.js';

const LARGE = 20_000;
const SHORTEST_RUN = 32;
const MOST_RUNS = 256;
const SHARE = 16;

/** Keeps a sixteenth of a column, in short runs spread over its length: they are quicker to read than single rows. */
export type Thin = <Column extends Float64Array | Int32Array | Uint8Array | undefined>(column: Column) => Column;

const thin: Thin = (column) => {
  if (!column) return column;
  const size = Math.max(SHORTEST_RUN, Math.floor(column.length / (MOST_RUNS * SHARE)));
  const runs = Math.floor(column.length / (size * SHARE));
  const thinned = column.slice(0, runs * size);
  for (let run = 1; run < runs; run++)
    thinned.set(column.subarray(run * size * SHARE, (run * SHARE + 1) * size), run * size);
  return thinned as typeof column;
};

/** What the fit to a few rows knows: its `scaledCovariance` is about that of all rows. */
interface Rough {
  coefficients: number[];
  scaledCovariance: Matrix;
}

/** After a cheap step this small, two of Newton's are enough: one to arrive, and one to confirm it. */
const NEAR = 1e-3;
const MOST_CHEAP_STEPS = 3;

/** Steps by the score of all `n` rows and the information of the few, for as long as they shrink. */
function polished({ coefficients, scaledCovariance }: Rough, n: number, scoreAt: (at: number[]) => number[]): number[] {
  let current = coefficients;
  let earlier = { coefficients, size: Infinity };
  for (let count = 0; count < MOST_CHEAP_STEPS && earlier.size > NEAR; count++) {
    const score = scoreAt(current).map((total) => total / n);
    const step = times(scaledCovariance, score);
    const size = Math.sqrt(dot(step, score));
    if (!(size < earlier.size)) return earlier.coefficients;
    earlier = { coefficients: current, size };
    current = current.map((value, j) => value + step[j]);
  }
  return current;
}

/**
 * A large study starts from the fit to a few of its rows, which saves the first iterations. Whatever fails from there
 * is tried again from the plain start, which has the last word.
 */
export function fitWithWarmStart<Fit>(
  { names, columns, offset, strata }: Design,
  fitThinned: (design: Design, thin: Thin) => Rough,
  fitFrom: (start?: number[]) => Fit,
  scoreAt?: (coefficients: number[]) => number[],
): Fit {
  if (columns[0].length < LARGE) return fitFrom();
  try {
    const thinned = { names, columns: columns.map(thin), offset: thin(offset), strata: thin(strata) };
    const rough = fitThinned(thinned, thin);
    return fitFrom(scoreAt ? polished(rough, columns[0].length, scoreAt) : rough.coefficients);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return fitFrom();
  }
}
