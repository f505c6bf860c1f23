/** With up to three values, a column's mean and variance give the count of each, whatever its declared type. */
export const FEW_VALUES = 3;

/** How often each value occurs, or nothing if there are more than `most` values. */
export function tally(values: ArrayLike<number>, most: number): Map<number, number> | undefined {
  const counts = new Map<number, number>();
  for (let row = 0; row < values.length; row++) {
    counts.set(values[row], (counts.get(values[row]) ?? 0) + 1);
    if (counts.size > most) return undefined;
  }
  return counts;
}

export type Codes = Uint8Array | Int32Array;

/** Each row's value as a number from 0, or nothing if there are more than `most` values. */
export function fewValuesOf(values: Float64Array, most = FEW_VALUES): { codes: Codes; count: number } | undefined {
  const seen: number[] = [];
  const codes = new (most <= 256 ? Uint8Array : Int32Array)(values.length);
  for (let row = 0; row < values.length; row++) {
    let code = 0;
    while (code < seen.length && seen[code] !== values[row]) code++;
    if (code === most) return undefined;
    if (code === seen.length) seen.push(values[row]);
    codes[row] = code;
  }
  return { codes, count: seen.length };
}

/** The most common value, with the number of rows that hold it. */
export function modeOf(values: Float64Array): { value: number; count: number } {
  const sorted = values.toSorted();
  let mode = { value: NaN, count: 0 };
  for (let start = 0, end = 1; start < sorted.length; start = end++) {
    while (sorted[end] === sorted[start]) end++;
    if (end - start > mode.count) mode = { value: sorted[start], count: end - start };
  }
  return mode;
}

/** The value that more than half of the rows hold, if one does, by Boyer and Moore's vote. */
export function majorityOf(values: Float64Array): number | undefined {
  let leader = NaN;
  let lead = 0;
  for (let row = 0; row < values.length; row++) {
    if (lead === 0) leader = values[row];
    lead += values[row] === leader ? 1 : -1;
  }
  let count = 0;
  for (let row = 0; row < values.length; row++) count += Number(values[row] === leader);
  return 2 * count > values.length ? leader : undefined;
}
