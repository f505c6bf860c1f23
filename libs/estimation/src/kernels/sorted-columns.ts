// Moves columns into sorted order in two steps: each row to the bucket of its position, and then within that bucket.
// In one step, nearly every write to a long column would miss the processor's cache.
import { scatter } from '../rows/columns.js';
import type { Stratum } from './running-sums.js';
import { withScratch } from './scratch.js';

/** It fits the cache. With a power of two, all buckets would compete for the same cache lines. */
const BUCKET = 8200;
const CENTRE_SAMPLE = 64;

/** The row at each position, each row's position, and the strata's positions. */
interface Sorting {
  order: Int32Array;
  positions: Int32Array;
  strata: Stratum[];
}

function planSteps(positions: Int32Array, next: Int32Array, first: Int32Array, second: Int32Array): void {
  for (let row = 0; row < positions.length; row++) {
    const position = positions[row];
    second[(first[row] = next[(position / BUCKET) | 0]++)] = position % BUCKET;
  }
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
  const starts = Int32Array.from({ length: Math.ceil(n / BUCKET) }, (_, bucket) => bucket * BUCKET);
  return withScratch(n, 2, ({ buffer }, spare) => {
    const first = new Int32Array(buffer, 0, n);
    const second = new Int32Array(buffer, 4 * n, n);
    planSteps(sorting.positions, starts.slice(), first, second);
    return columns.map((column) => {
      const sorted = new Float64Array(n);
      scatterCentred(column, first, centresOf(column, sorting), rowStrata, sorted);
      for (const start of starts) {
        const bucket = sorted.subarray(start, start + BUCKET);
        spare.set(bucket);
        scatter(spare, second.subarray(start, start + BUCKET), bucket);
      }
      return sorted;
    });
  });
}
