import { residentColumns } from './memory.js';
import type { Stratum } from './running-sums.js';
import { withScratch } from './scratch.js';

const CENTRE_SAMPLE = 64;

/** The row at each position, each row's position, and the strata's positions. */
interface Sorting {
  order: Int32Array;
  positions: Int32Array;
  strata: Stratum[];
}

/** A value near the mean of a column in each stratum. */
export function centresOf(column: Float64Array, { order, strata }: Sorting): Float64Array {
  return Float64Array.from(strata, ({ start, end }) => {
    const stride = Math.ceil((end - start) / CENTRE_SAMPLE);
    // Measured from the first value, a constant column comes out as exact zeros.
    let total = 0;
    for (let i = start; i < end; i += stride) total += column[order[i]] - column[order[start]];
    return column[order[start]] + total / Math.ceil((end - start) / stride);
  });
}

function scatterCentred(
  column: Float64Array,
  places: Int32Array,
  centres: Float64Array,
  rowStrata: Int32Array | undefined,
  out: Float64Array,
): void {
  const centre = centres[0];
  if (rowStrata) for (let row = 0; row < out.length; row++) out[places[row]] = column[row] - centres[rowStrata[row]];
  else for (let row = 0; row < out.length; row++) out[places[row]] = column[row] - centre;
}

/** Columns by position, less their `centresOf`: that changes no estimate, and keeps exp() in range. */
export function sortedAndCentred(columns: Float64Array[], sorting: Sorting, rowStrata?: Int32Array): Float64Array[] {
  const n = sorting.order.length;
  const sorted = residentColumns(columns.length, n);
  // Writes at random are quickest into one column that stays in the processor's cache.
  withScratch(n, 1, (spare) =>
    columns.forEach((column, j) => {
      scatterCentred(column, sorting.positions, centresOf(column, sorting), rowStrata, spare);
      sorted[j].set(spare);
    }),
  );
  return sorted;
}
