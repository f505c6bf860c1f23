import { plainLoops, type Loops } from './plain-loops.js';

import { SIMD_BINARY } from './simd-binary.js';

/** Rows are taken in blocks that stay in the processor's cache while all work on them is done. */
export const BLOCK = 2048;
/** A little more than a block, so that slots do not compete for the same cache lines. simd.wat has it in bytes. */
const SLOT = BLOCK + 8;
/** Tiles go over a block in runs that fit the nearest cache, where copying is quicker in longer ones. */
const RUN = 512;
const PAGE_BYTES = 65_536;

function fastestLoops(): Loops {
  try {
    return new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(SIMD_BINARY, 'base64')))
      .exports as unknown as Loops;
  } catch {
    return plainLoops(8 * SLOT, PAGE_BYTES);
  }
}

const simd = fastestLoops();
let heap = new Float64Array(simd.memory.buffer);
let bytes = new Uint8Array(heap.buffer);

export type RunningSum = 'sumBackwards' | 'sumForwards' | 'scoreResiduals';

const address = (slot: number): number => 8 * SLOT * slot;

/**
 * One block of rows in WebAssembly's memory, a column to a slot, and a table of running sums after the slots.
 * There is one such memory, so a workspace is used to its end before the next is made.
 */
export class Workspace {
  private start = 0;
  private length = 0;
  private readonly tableStart: number;
  private readonly tableWidth: number;

  constructor(slots: number, tableRows = 0, tableColumns = 0) {
    // Tiles run past the last slot, row and column. What they put there is never read.
    this.tableStart = SLOT * (slots + 3);
    this.tableWidth = tableColumns + 3;
    const end = this.tableStart + (tableRows + 1) * this.tableWidth;
    if (end > heap.length) {
      simd.memory.grow(Math.ceil((8 * (end - heap.length)) / PAGE_BYTES));
      heap = new Float64Array(simd.memory.buffer);
      bytes = new Uint8Array(heap.buffer);
    }
    heap.fill(0, this.tableStart, end);
  }

  /** Moves to the next block of `n` rows, if there is one. */
  next(n: number): boolean {
    this.start += this.length;
    this.length = Math.min(BLOCK, n - this.start);
    return this.length > 0;
  }

  /** Moves to any block. */
  at(start: number, end: number): this {
    this.start = start;
    this.length = end - start;
    return this;
  }

  /** Fills a slot from this block of a column, or with zeros. */
  load(slot: number, column?: Float64Array): void {
    if (!column) return this.fill(slot, 0);
    heap.set(column.subarray(this.start, this.start + this.length), SLOT * slot);
    this.pad(slot, 0);
  }

  /** A byte for each row, for `runningSum`. */
  loadFlags(slot: number, flags: Uint8Array): void {
    bytes.set(flags.subarray(this.start, this.start + this.length), address(slot));
  }

  fill(slot: number, value: number): void {
    heap.fill(value, SLOT * slot, SLOT * slot + this.length);
    this.pad(slot, 0);
  }

  copy(to: number, from: number): void {
    heap.copyWithin(SLOT * to, SLOT * from, SLOT * from + this.length + 1);
  }

  store(slot: number, column: Float64Array): void {
    column.set(this.view(slot), this.start);
  }

  view(slot: number): Float64Array {
    return heap.subarray(SLOT * slot, SLOT * slot + this.length);
  }

  multiply(to: number, a: number, b: number): void {
    simd.multiply(address(to), address(a), address(b), 8 * this.length);
  }

  /** Multiplies a slot by this block of a column, which it loads into a `spare` one. */
  multiplyBy(slot: number, spare: number, column: Float64Array): void {
    this.load(spare, column);
    this.multiply(slot, slot, spare);
  }

  addScaled(to: number, from: number, factor: number): void {
    simd.addScaled(address(to), address(from), factor, 8 * this.length);
  }

  /**
   * One of simd.wat's running sums, over `count` of the block's rows from `row`, starting at its `event`. `slots` has the
   * first slot of the rows, that of their flags and the first of the events. The sums go on from `totals[at]` and the next.
   */
  runningSum(
    loop: RunningSum,
    slots: number[],
    row: number,
    count: number,
    event: number,
    totals: number[],
    at: number,
  ): void {
    const cells = this.tableStart;
    heap[cells] = totals[at] ?? 0;
    heap[cells + 1] = totals[at + 1] ?? 0;
    simd[loop](address(slots[0]) + 8 * row, address(slots[1]) + row, count, address(slots[2]) + 8 * event, 8 * cells);
    totals[at] = heap[cells];
    totals[at + 1] = heap[cells + 1];
  }

  exp(slot: number): void {
    simd.exp(address(slot), 8 * this.length);
    this.pad(slot, 0);
  }

  /** On five slots, as simd.wat describes. It fills the second itself. */
  logistic(first: number): void {
    simd.negativeMagnitude(address(first + 1), address(first), 8 * this.length);
    this.exp(first + 1);
    simd.logistic(address(first), 8 * this.length);
    for (let slot = first; slot < first + 5; slot++) this.pad(slot, 0);
  }

  total(slot: number): number {
    this.pad(slot, 0);
    return simd.total(address(slot), 8 * this.length);
  }

  /** Keeps the table's first four cells as simd.wat describes. `origin` is one of the column's values. */
  describe(slot: number, origin: number): void {
    if (this.start === 0) heap.fill(origin, this.tableStart, this.tableStart + 2);
    this.pad(slot, origin);
    simd.describe(address(slot), 8 * this.length, origin, 8 * this.tableStart);
  }

  /** Σ log, of values from ½ to 1. It multiplies them in runs too short to underflow. */
  totalOfLogs(slot: number): number {
    this.pad(slot, 1);
    let total = 0;
    for (let row = 0; row < this.length; row += RUN) {
      total += Math.log(simd.product(address(slot) + 8 * row, 8 * Math.min(RUN, this.length - row)));
    }
    return total;
  }

  /**
   * Adds to the table the sums of products of `rows` slots from `left` with `columns` slots from `right`.
   * They go from row `top` down. With `lowerOnly`, cells above their diagonal may be skipped.
   */
  addProducts(left: number, rows: number, right: number, columns: number, lowerOnly: boolean, top = 0): void {
    for (let at = 0; at < 8 * this.length; at += 8 * RUN) {
      const run = Math.min(8 * RUN, 8 * this.length - at);
      for (let j = 0; j < rows; j += 2) {
        const width = lowerOnly ? Math.min(j + 2, columns) : columns;
        for (let k = 0; k < width; k += 4) {
          const cell = 8 * (this.tableStart + (top + j) * this.tableWidth + k);
          const add = width - k > 2 ? simd.addTile : simd.addHalfTile;
          add(address(left + j) + at, address(right + k) + at, run, cell, cell + 8 * this.tableWidth);
        }
      }
    }
  }

  sum(row: number, column: number): number {
    return heap[this.tableStart + row * this.tableWidth + column];
  }

  /** A cell of a table of which only the lower half was summed. */
  symmetricSum(row: number, column: number): number {
    return this.sum(Math.max(row, column), Math.min(row, column));
  }

  /** Rows go in pairs, so an odd last row needs a partner that changes nothing. */
  private pad(slot: number, value: number): void {
    heap[SLOT * slot + this.length] = value;
  }
}
