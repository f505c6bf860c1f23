// Random draws go to rows in turn, so rows are first put in an order that depends on their values alone.
import { select } from '#formula';
import type { Column, Table } from '#tables';

/** A number for each cell. A label's does not depend on the column's other labels, and a missing cell has its own. */
function keysOf(column: Column): Float64Array {
  const MISSING = -Number.MAX_VALUE;
  if (column.type !== 'factor') {
    const keys = new Float64Array(column.values.length);
    // Adding zero makes −0 into 0.
    for (let row = 0; row < keys.length; row++)
      keys[row] = Number.isNaN(column.values[row]) ? MISSING : column.values[row] + 0;
    return keys;
  }
  const { labels, codes } = column;
  const ranks = new Int32Array(labels.length);
  const isUsed = new Uint8Array(labels.length);
  for (let row = 0; row < codes.length; row++) if (codes[row] >= 0) isUsed[codes[row]] = 1;
  const used = [...labels.keys()].filter((code) => isUsed[code]);
  used.sort((a, b) => (labels[a] < labels[b] ? -1 : 1)).forEach((code, rank) => (ranks[code] = rank));
  const keys = new Float64Array(codes.length);
  for (let row = 0; row < keys.length; row++) keys[row] = codes[row] < 0 ? MISSING : ranks[codes[row]];
  return keys;
}

/** By a hash of each row, which sorts natively, and then by the values of the few rows that share one. */
export function canonicalOrder(columns: Column[]): Int32Array {
  const keys = columns.map(keysOf);
  const n = keys[0].length;
  // Each entry holds a row's hash above its number, and is exact in a double.
  const rowCells = 2 ** Math.ceil(Math.log2(n + 1));
  const hashBits = Math.min(32, 53 - Math.log2(rowCells));
  const hashes = new Int32Array(n);
  for (const own of keys) {
    const words = new Int32Array(own.buffer);
    for (let word = 0; word < words.length; word++) {
      const mixed = Math.imul(hashes[word >> 1] ^ words[word], 0x9e3779b1);
      hashes[word >> 1] = mixed ^ (mixed >>> 15);
    }
  }
  const entries = new Float64Array(n);
  for (let row = 0; row < n; row++) entries[row] = (hashes[row] >>> (32 - hashBits)) * rowCells + row;
  entries.sort();
  const order = new Int32Array(n);
  for (let k = 0; k < n; k++) {
    const hash = Math.floor(entries[k] / rowCells);
    order[k] = entries[k] - hash * rowCells;
    entries[k] = hash;
  }
  const byValues = (a: number, b: number): number => {
    const differing = keys.find((own) => own[a] !== own[b]);
    return differing ? differing[a] - differing[b] : 0;
  };
  for (let start = 0, end = 1; start < n; start = end++) {
    while (end < n && entries[end] === entries[start]) end++;
    if (end - start > 1) order.subarray(start, end).sort(byValues);
  }
  return order;
}

/** The given rows in the given order. They keep their places in messages. */
export function inOrder(table: Table, rows: Int32Array): Table {
  const readings = table.readings.map((reading) => ({ ...reading, column: select(reading.column, rows) }));
  const { describeRow } = table;
  return { ...table, rowCount: rows.length, readings, describeRow: (index) => describeRow(rows[index]) };
}
