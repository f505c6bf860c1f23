import { InputError } from '#common';
import type { Design } from '../types.js';

const LARGE = 20_000;
/** A prime, so that data sorted in a repeating pattern are still sampled across it. */
const STRIDE = 17;

/** Keeps every seventeenth value of a column. */
export type Thin = <Column extends Float64Array | Int32Array | Uint8Array | undefined>(column: Column) => Column;

const thin: Thin = (column) => {
  if (!column) return column;
  const thinned = column.slice(0, Math.floor(column.length / STRIDE));
  for (let i = 0; i < thinned.length; i++) thinned[i] = column[i * STRIDE];
  return thinned as typeof column;
};

/**
 * Fits from `start` if there is one. Otherwise a large study starts from the fit to a few of its rows, which saves
 * the first iterations. Whatever fails from a borrowed start is tried again from the plain one, which has the last word.
 */
export function fitWithWarmStart<Fit>(
  design: Design,
  start: number[] | undefined,
  fitThinned: (design: Design, thin: Thin) => { coefficients: number[] },
  fitFrom: (start?: number[]) => Fit,
): Fit {
  const { names, columns, offset } = design;
  if (!start && columns[0].length < LARGE) return fitFrom();
  try {
    return fitFrom(
      start ??
        fitThinned({ names, columns: columns.map(thin), offset: thin(offset), strata: thin(design.strata) }, thin)
          .coefficients,
    );
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return fitFrom();
  }
}
