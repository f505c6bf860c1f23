// A distribution sort. Values are dealt by their leading bits into cells that fit the processor's cache.
// Each cell is dealt again, by size, until insertion can finish it.
import { extremes } from '../rows/columns.js';
import { withScratch } from './scratch.js';

/** A run that is left to insertion. */
const SHORT = 24;
/** No longer run needs the first deal. */
const CACHED = 1 << 14;
/** The values of 16 bits without a sign: sixteen cells for each doubling. */
const LEADING_CELLS = 1 << 15;

export interface Sorted {
  values: Float64Array;
  /** The row that each came from. */
  order: Int32Array;
}

const LEADING = new Uint16Array(Float64Array.of(1).buffer)[0] === 0 ? 3 : 0;

function cellsByLeadingBits(words: Uint16Array, cellOf: Int32Array, sizes: Int32Array): void {
  // The mask clears the sign of −0.
  for (let i = 0; i < cellOf.length; i++) sizes[(cellOf[i] = words[4 * i + LEADING] & (LEADING_CELLS - 1))]++;
}

function cellsBySize(values: Float64Array, lowest: number, range: number, cellOf: Int32Array, sizes: Int32Array): void {
  const last = sizes.length - 1;
  for (let i = 0; i < values.length; i++) sizes[(cellOf[i] = (((values[i] - lowest) / range) * last) | 0)]++;
}

function sizesToStarts(cells: Int32Array): void {
  for (let cell = 0, start = 0; cell < cells.length; cell++) {
    const size = cells[cell];
    cells[cell] = start;
    start += size;
  }
}

/** It leaves each cell's end in `next`. Without `order`, the rows are in their own. */
function deal(
  values: Float64Array,
  order: Int32Array | undefined,
  cellOf: Int32Array,
  next: Int32Array,
  dealtValues: Float64Array,
  dealtOrder: Int32Array,
): void {
  for (let i = 0; i < values.length; i++) {
    const place = next[cellOf[i]]++;
    dealtValues[place] = values[i];
    dealtOrder[place] = order ? order[i] : i;
  }
}

function insert(values: Float64Array, order: Int32Array): void {
  for (let i = 1; i < values.length; i++) {
    const value = values[i];
    if (value >= values[i - 1]) continue;
    const row = order[i];
    let place = i;
    for (; place > 0 && values[place - 1] > value; place--) {
      values[place] = values[place - 1];
      order[place] = order[place - 1];
    }
    values[place] = value;
    order[place] = row;
  }
}

/** Room for a run while it is dealt. Runs share it, to spare the allocations. */
interface Spare extends Sorted {
  cellOf: Int32Array;
}

const spareFor = (n: number): Spare => ({
  values: new Float64Array(n),
  order: new Int32Array(n),
  cellOf: new Int32Array(n),
});

/** Leaves no value further than a short run from its place. */
function spread(values: Float64Array, order: Int32Array, spare: Spare): void {
  const [lowest, highest] = extremes(values);
  if (!(lowest < highest) || highest - lowest === Infinity) return;
  const cells = new Int32Array(values.length >> 1);
  cellsBySize(values, lowest, highest - lowest, spare.cellOf, cells);
  sizesToStarts(cells);
  spare.values.set(values);
  spare.order.set(order);
  deal(spare.values.subarray(0, values.length), spare.order, spare.cellOf, cells, values, order);
  for (let cell = 0, start = 0; cell < cells.length; start = cells[cell++]) {
    const end = cells[cell];
    if (end - start > SHORT) spread(values.subarray(start, end), order.subarray(start, end), spare);
  }
}

/** The last of `starts` is the end of the last cell. */
function sortCells(values: Float64Array, order: Int32Array, starts: number[]): void {
  const spare = spareFor(
    starts.reduce((most, start, cell) => Math.max(most, start - starts[Math.max(cell - 1, 0)]), 0),
  );
  for (let cell = 1; cell < starts.length; cell++) {
    const run = [
      values.subarray(starts[cell - 1], starts[cell]),
      order.subarray(starts[cell - 1], starts[cell]),
    ] as const;
    if (run[0].length > SHORT) spread(...run, spare);
    insert(...run);
  }
}

/** Finite values that are not negative, in ascending order. Equal values keep their order. */
export function ascending(values: Float64Array): Sorted {
  const n = values.length;
  const sorted = { values: new Float64Array(n), order: new Int32Array(n) };
  const cells = n > CACHED ? new Int32Array(LEADING_CELLS) : Int32Array.of(n);
  withScratch(n, 1, ({ buffer }) => {
    const cellOf = new Int32Array(buffer, 0, n);
    if (n > CACHED) cellsByLeadingBits(new Uint16Array(values.buffer, values.byteOffset, 4 * n), cellOf, cells);
    else cellOf.fill(0);
    sizesToStarts(cells);
    deal(values, undefined, cellOf, cells, sorted.values, sorted.order);
  });
  sortCells(sorted.values, sorted.order, [0, ...cells.filter((end, cell) => end > (cells[cell - 1] ?? 0))]);
  return sorted;
}

/** Any finite values in ascending order, several times quicker than their own `sort`. */
export function inOrder(values: Float64Array): Float64Array {
  const sorted = values.slice();
  sortCells(sorted, new Int32Array(sorted.length), [0, sorted.length]);
  return sorted;
}
