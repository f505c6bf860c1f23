// Moves columns into sorted order in two steps: each row to the bucket of its position, and then within that bucket.
// In one step, nearly every write to a long column would miss the processor's cache.
import { scatter } from '../rows/columns.js';
import type { Stratum } from './running-sums.js';
import { byColumns, divided } from './second-thread.js';
import { newIndices, sharedCopy } from './shared-memory.js';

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
    second[(first[row] = next[(position / BUCKET) | 0]++)] = position;
  }
}

/** A value near the mean of a column in each stratum. */
function centresOf(column: Float64Array, order: Int32Array, strata: Stratum[]): Float64Array {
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

const moveColumns = divided(
  'sorted columns',
  byColumns,
  (
    [columns]: Float64Array[][],
    [first, second]: Int32Array[],
    order: Int32Array,
    strata: Stratum[],
    rowStrata?: Int32Array,
  ): void => {
    const inBuckets = new Float64Array(order.length);
    for (const column of columns) {
      scatterCentred(column, first, centresOf(column, order, strata), rowStrata, inBuckets);
      scatter(inBuckets, second, column);
    }
  },
);

/** Rewrites columns by position, about centred in each stratum: that changes no estimate, and keeps exp() in range. */
export function sortAndCentre(
  columns: Float64Array[],
  { order, positions, strata }: Sorting,
  rowStrata?: Int32Array,
): void {
  const n = order.length;
  const [first, second] = [newIndices(n), newIndices(n)];
  const starts = Int32Array.from({ length: Math.ceil(n / BUCKET) }, (_, bucket) => bucket * BUCKET);
  planSteps(positions, starts, first, second);
  moveColumns([columns], [first, second], order, strata, rowStrata && sharedCopy(rowStrata));
}
