const BITS = 11;
const DIGITS = 1 << BITS;
const SHORT_RUN = 24;

/** The upper half of each double. For numbers that are not negative, it rises with the number. */
function upperWords(values: Float64Array): Int32Array {
  const words = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  const upper = new Int32Array(new Float64Array([1]).buffer)[0] === 0 ? 1 : 0;
  const keys = new Int32Array(values.length);
  // The mask clears the sign of −0.
  for (let i = 0; i < keys.length; i++) keys[i] = words[2 * i + upper] & 0x7fffffff;
  return keys;
}

function sortByDigit(
  shift: number,
  keys: Int32Array,
  rows: Int32Array,
  nextKeys: Int32Array,
  nextRows: Int32Array,
): void {
  const starts = new Int32Array(DIGITS + 1);
  for (let i = 0; i < keys.length; i++) starts[((keys[i] >> shift) & (DIGITS - 1)) + 1]++;
  for (let digit = 1; digit < DIGITS; digit++) starts[digit] += starts[digit - 1];
  for (let i = 0; i < keys.length; i++) {
    const position = starts[(keys[i] >> shift) & (DIGITS - 1)]++;
    nextKeys[position] = keys[i];
    nextRows[position] = rows[i];
  }
}

function sortRun(rows: Int32Array, start: number, end: number, values: Float64Array): void {
  for (let i = start + 1; i < end; i++) {
    const row = rows[i];
    if (values[row] >= values[rows[i - 1]]) continue;
    if (end - start > SHORT_RUN) {
      rows.subarray(start, end).sort((a, b) => values[a] - values[b] || a - b);
      return;
    }
    let position = i;
    for (; position > start && values[rows[position - 1]] > values[row]; position--)
      rows[position] = rows[position - 1];
    rows[position] = row;
  }
}

/**
 * The rows in ascending order of `values`, which are not negative. Equal values keep their order. A radix sort on the
 * upper half of each double leaves only neighbours that agree to six digits to be compared.
 */
export function ascendingOrder(values: Float64Array): Int32Array {
  const n = values.length;
  const [spareKeys, spareRows] = [upperWords(values), new Int32Array(n)];
  for (let i = 0; i < n; i++) spareRows[i] = i;
  const [keys, rows] = [new Int32Array(n), new Int32Array(n)];
  sortByDigit(0, spareKeys, spareRows, keys, rows);
  sortByDigit(BITS, keys, rows, spareKeys, spareRows);
  sortByDigit(2 * BITS, spareKeys, spareRows, keys, rows);
  for (let start = 0, end = 1; start < n; start = end++) {
    while (end < n && keys[end] === keys[start]) end++;
    if (end - start > 1) sortRun(rows, start, end, values);
  }
  return rows;
}
