import { InputError } from '#common';
import type { Design } from '../types.js';

const LARGE = 20_000;
const RUN = 32;
const SHARE = 16;

/** Keeps a sixteenth of a column, in short runs spread over its length: they are quicker to read than single rows. */
export type Thin = <Column extends Float64Array | Int32Array | Uint8Array | undefined>(column: Column) => Column;

const thin: Thin = (column) => {
  if (!column) return column;
  const runs = Math.floor(column.length / (RUN * SHARE));
  const thinned = column.slice(0, runs * RUN);
  for (let run = 1; run < runs; run++)
    thinned.set(column.subarray(run * RUN * SHARE, (run * SHARE + 1) * RUN), run * RUN);
  return thinned as typeof column;
};

/**
 * A large study starts from the fit to a few of its rows, which saves the first iterations. Whatever fails from there
 * is tried again from the plain start, which has the last word.
 */
export function fitWithWarmStart<Fit>(
  { names, columns, offset, strata }: Design,
  fitThinned: (design: Design, thin: Thin) => { coefficients: number[] },
  fitFrom: (start?: number[]) => Fit,
): Fit {
  if (columns[0].length < LARGE) return fitFrom();
  try {
    const thinned = { names, columns: columns.map(thin), offset: thin(offset), strata: thin(strata) };
    return fitFrom(fitThinned(thinned, thin).coefficients);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return fitFrom();
  }
}
