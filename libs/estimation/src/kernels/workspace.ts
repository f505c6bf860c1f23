import { BLOCK, memoryFor, SLOT } from './memory.js';
import type { Loops } from './plain-loops.js';

/** Tiles go over a block in runs that fit the nearest cache, where copying is quicker in longer ones. */
const RUN = 512;

export type RunningSum = 'sumBackwards' | 'sumForwards' | 'scoreResiduals';

const address = (slot: number): number => 8 * SLOT * slot;

/**
 * One block of rows in WebAssembly's memory, a column to a slot, and a table of running sums after the slots.
 * Workspaces share that memory, so each is used to its end before the next is made.
 */
export class Workspace {
  private start = 0;
  private length = 0;
  private readonly tableStart: number;
  private readonly tableWidth: number;
  private readonly simd: Loops;
  private readonly heap: Float64Array;
  private readonly bytes: Uint8Array;
  /** The address from which each slot is read. */
  private readonly sources: number[] = [];

  /** It can `refer` without a copy to any `residentColumns` that were made with `beside`. */
  constructor(slots: number, tableRows = 0, tableColumns = 0, beside?: Float64Array) {
    // Tiles run past the last slot, row and column. What they put there is never read.
    for (let slot = 0; slot < slots + 3; slot++) this.sources.push(address(slot));
    this.tableStart = SLOT * (slots + 3);
    this.tableWidth = tableColumns + 3;
    const end = this.tableStart + (tableRows + 1) * this.tableWidth;
    ({ loops: this.simd, heap: this.heap, bytes: this.bytes } = memoryFor(end, beside));
    this.heap.fill(0, this.tableStart, end);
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
    this.heap.set(column.subarray(this.start, this.start + this.length), this.own(slot) / 8);
    this.pad(slot, 0);
  }

  /** The same, for a slot that is only to be read: by `multiply`, `addScaled`, `addProducts` or a running sum. */
  refer(slot: number, column?: Float64Array): void {
    const isInPlace = column && this.length % 2 === 0 && column.byteOffset > 0 && column.buffer === this.heap.buffer;
    if (isInPlace) this.sources[slot] = column.byteOffset + 8 * this.start;
    else this.load(slot, column);
  }

  /** A byte for each row, for `runningSum`. */
  loadFlags(slot: number, flags: Uint8Array): void {
    this.bytes.set(flags.subarray(this.start, this.start + this.length), address(slot));
  }

  fill(slot: number, value: number): void {
    this.heap.fill(value, this.own(slot) / 8, SLOT * slot + this.length);
    this.pad(slot, 0);
  }

  copy(to: number, from: number): void {
    this.heap.copyWithin(SLOT * to, SLOT * from, SLOT * from + this.length + 1);
  }

  store(slot: number, column: Float64Array): void {
    column.set(this.view(slot), this.start);
  }

  view(slot: number): Float64Array {
    return this.heap.subarray(SLOT * slot, SLOT * slot + this.length);
  }

  multiply(to: number, a: number, b: number): void {
    const left = this.sources[a];
    const right = this.sources[b];
    this.simd.multiply(this.own(to), left, right, 8 * this.length);
  }

  /** Multiplies a slot by this block of a column, which it loads into a `spare` one. */
  multiplyBy(slot: number, spare: number, column: Float64Array): void {
    this.load(spare, column);
    this.multiply(slot, slot, spare);
  }

  addScaled(to: number, from: number, factor: number): void {
    this.simd.addScaled(address(to), this.sources[from], factor, 8 * this.length);
  }

  /** The same for `count` slots from `from` on, with the `factors` from `first` on. */
  addCombination(to: number, from: number, count: number, factors: number[], first = 0): void {
    const { sources: at, simd } = this;
    const end = from + count;
    let j = from;
    let k = first;
    for (; j + 4 <= end; j += 4, k += 4) {
      // prettier-ignore
      simd.addFourScaled(
        address(to), at[j], at[j + 1], at[j + 2], at[j + 3], factors[k], factors[k + 1], factors[k + 2], factors[k + 3], 8 * this.length,
      );
    }
    while (j < end) this.addScaled(to, j++, factors[k++]);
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
    const { heap, sources, tableStart: cells } = this;
    heap[cells] = totals[at] ?? 0;
    heap[cells + 1] = totals[at + 1] ?? 0;
    const rows = address(slots[0]) + 8 * row;
    const first = sources[slots[0] + 1] + 8 * row;
    const second = sources[slots[0] + 2] + 8 * row;
    this.simd[loop](rows, address(slots[1]) + row, count, address(slots[2]) + 8 * event, 8 * cells, first, second);
    totals[at] = heap[cells];
    totals[at + 1] = heap[cells + 1];
  }

  exp(slot: number): void {
    this.simd.exp(address(slot), 8 * this.length);
    this.pad(slot, 0);
  }

  /** On five slots, as simd.wat describes. It fills the second itself. */
  logistic(first: number): void {
    this.simd.negativeMagnitude(address(first + 1), address(first), 8 * this.length);
    this.exp(first + 1);
    this.simd.logistic(address(first), 8 * this.length);
    for (let slot = first; slot < first + 5; slot++) this.pad(slot, 0);
  }

  total(slot: number): number {
    this.pad(slot, 0);
    return this.simd.total(address(slot), 8 * this.length);
  }

  /** Keeps the table's first four cells as simd.wat describes. `origin` is one of the column's values. */
  describe(slot: number, origin: number): void {
    if (this.start === 0) this.heap.fill(origin, this.tableStart, this.tableStart + 2);
    this.pad(slot, origin);
    this.simd.describe(address(slot), 8 * this.length, origin, 8 * this.tableStart);
  }

  /** Σ log, of values from ½ to 1. It multiplies them in runs too short to underflow. */
  totalOfLogs(slot: number): number {
    this.pad(slot, 1);
    let total = 0;
    for (let row = 0; row < this.length; row += RUN) {
      total += Math.log(this.simd.product(address(slot) + 8 * row, 8 * Math.min(RUN, this.length - row)));
    }
    return total;
  }

  /**
   * Adds to the table the sums of products of `rows` slots from `left` with `columns` slots from `right`.
   * They go from row `top` down. With `lowerOnly`, cells above their diagonal may be skipped.
   */
  addProducts(left: number, rows: number, right: number, columns: number, lowerOnly: boolean, top = 0): void {
    const { sources: at, simd } = this;
    for (let start = 0; start < 8 * this.length; start += 8 * RUN) {
      const end = Math.min(start + 8 * RUN, 8 * this.length);
      for (let j = 0, a = left; j < rows; j += 2, a += 2) {
        const width = lowerOnly ? Math.min(j + 2, columns) : columns;
        for (let k = 0, b = right; k < width; k += 4, b += 4) {
          const cell = 8 * (this.tableStart + (top + j) * this.tableWidth + k);
          const add = j + 1 === rows ? simd.addRowTile : width - k > 2 ? simd.addTile : simd.addHalfTile;
          add(at[a], at[a + 1], at[b], at[b + 1], at[b + 2], at[b + 3], start, end, cell, cell + 8 * this.tableWidth);
        }
      }
    }
  }

  sum(row: number, column: number): number {
    return this.heap[this.tableStart + row * this.tableWidth + column];
  }

  /** A cell of a table of which only the lower half was summed. */
  symmetricSum(row: number, column: number): number {
    return this.sum(Math.max(row, column), Math.min(row, column));
  }

  /** The address of a slot that is about to be written. */
  private own(slot: number): number {
    return (this.sources[slot] = address(slot));
  }

  /** Rows go in pairs, so an odd last row needs a partner that changes nothing. */
  private pad(slot: number, value: number): void {
    this.heap[SLOT * slot + this.length] = value;
  }
}
