// Long columns are made in memory that the helper thread of second-thread.ts can reach.

/** On shorter columns, starting the helper costs about as much as it saves. */
export const LONG = 200_000;

/** For something about so many rows, whose own length may be less. */
export const memoryFor = (rows: number, bytesEach: number, length = rows): ArrayBufferLike =>
  new (rows < LONG ? ArrayBuffer : SharedArrayBuffer)(length * bytesEach);

export const newColumn = (rows: number): Float64Array =>
  rows < LONG ? new Float64Array(rows) : new Float64Array(memoryFor(rows, 8));

export const newIndices = (rows: number): Int32Array =>
  rows < LONG ? new Int32Array(rows) : new Int32Array(memoryFor(rows, 4));

export function sharedCopy(values: Float64Array): Float64Array;
export function sharedCopy(values: Int32Array): Int32Array;
export function sharedCopy(values: Float64Array | Int32Array): Float64Array | Int32Array {
  const copy = (values instanceof Float64Array ? newColumn : newIndices)(values.length);
  copy.set(values);
  return copy;
}
