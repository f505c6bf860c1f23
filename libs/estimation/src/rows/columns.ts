// A fresh process runs each loop of its own slowly for some milliseconds, so plain arithmetic goes through a workspace.
import { Workspace } from '../kernels/workspace.js';

const [LEFT, RIGHT] = [0, 1];

/** Of the values, or of their products with others. */
export function sum(values: Float64Array, others?: Float64Array): number {
  const block = new Workspace(2);
  let total = 0;
  while (block.next(values.length)) {
    block.load(LEFT, values);
    if (others) block.multiplyBy(LEFT, RIGHT, others);
    total += block.total(LEFT);
  }
  return total;
}

export function countOnes(flags: Uint8Array): number {
  let count = 0;
  for (let i = 0; i < flags.length; i++) count += flags[i];
  return count;
}

export function indicesOfOnes(flags: Uint8Array): Int32Array {
  const indices = new Int32Array(countOnes(flags) + 1);
  // Writing every index and keeping some avoids a branch that the processor could not predict.
  for (let i = 0, size = 0; i < flags.length; size += flags[i++]) indices[size] = i;
  return indices.subarray(0, -1);
}

export function extremes(values: Float64Array): [number, number] {
  let lowest = Infinity,
    highest = -Infinity;
  for (let i = 0; i < values.length; i++) {
    if (values[i] < lowest) lowest = values[i];
    if (values[i] > highest) highest = values[i];
  }
  return [lowest, highest];
}

export function minus(values: Float64Array, constant: number): Float64Array {
  const result = new Float64Array(values.length);
  for (let i = 0; i < values.length; i++) result[i] = values[i] - constant;
  return result;
}

/** The product row by row, where an absent column counts as ones. */
export function product(a: Float64Array, b: Float64Array | undefined): Float64Array;
export function product(a: Float64Array | undefined, b: Float64Array | undefined): Float64Array | undefined;
export function product(a: Float64Array | undefined, b: Float64Array | undefined): Float64Array | undefined {
  if (!a || !b) return a ?? b;
  return multiplyInto(new Float64Array(a.length), a, b);
}

/** `factor × values[order[i]]` at position i. */
export function gather(
  values: Float64Array,
  order: Int32Array,
  out: Float64Array = new Float64Array(order.length),
  factor = 1,
): Float64Array {
  for (let i = 0; i < order.length; i++) out[i] = factor * values[order[i]];
  return out;
}

/** The same for whole numbers. */
export function gatherIndices(indices: Int32Array, order: Int32Array): Int32Array {
  const result = new Int32Array(order.length);
  for (let i = 0; i < order.length; i++) result[i] = indices[order[i]];
  return result;
}

/** The inverse of `gather`. */
export function scatter(
  values: Float64Array,
  order: Int32Array,
  out: Float64Array = new Float64Array(order.length),
): Float64Array {
  for (let i = 0; i < order.length; i++) out[order[i]] = values[i];
  return out;
}

/** Adds `factor × values[k]` at `positions[k]`. */
export function addAt(out: Float64Array, positions: Int32Array, factor: number, values: Float64Array): Float64Array {
  for (let k = 0; k < positions.length; k++) out[positions[k]] += factor * values[k];
  return out;
}

/** Writes `a × b` into `out`, which may be either. */
export function multiplyInto(out: Float64Array, a: Float64Array, b: Float64Array): Float64Array {
  const block = new Workspace(2);
  while (block.next(out.length)) {
    block.load(LEFT, a);
    block.multiplyBy(LEFT, RIGHT, b);
    block.store(LEFT, out);
  }
  return out;
}

/** By bisection, the first index from `low` at which a test holds that then goes on holding; or `high`. */
export function firstWhere(low: number, high: number, holds: (index: number) => boolean): number {
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (holds(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** For a column that is added to. Fresh memory that is read before it is written is mapped twice. */
export const zeros = (length: number): Float64Array => new Float64Array(length).fill(0);
