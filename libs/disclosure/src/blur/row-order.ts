// An order of the rows that follows from their values alone. In it, the same rows get the same weights and add up to
// the same last digit, however the file is sorted and whatever its identifiers are.
import { createHash } from 'node:crypto';
import { questionVariables, type SiteRows } from '#analysis';
import { ascending } from '#estimation';
import type { Column } from '#tables';
import { People } from '../people.js';

/** Two 32-bit words for each row, person or cluster. */
type Hashes = Int32Array;

/** MurmurHash3's finaliser: a bijection on 32 bits in which every input bit moves every output bit. */
function mix(word: number): number {
  const first = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return second ^ (second >>> 16);
}

function absorb(hashes: Hashes, row: number, low: number, high: number): void {
  const first = mix(hashes[2 * row] ^ low);
  const second = mix(hashes[2 * row + 1] + high + first + 0x3c6ef372);
  hashes[2 * row] = first + Math.imul(second, 0x2c1b3c6d);
  hashes[2 * row + 1] = second;
}

function absorbValues(hashes: Hashes, values: Float64Array): void {
  const words = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  // Zero has two signs.
  for (let row = 0; row < values.length; row++) {
    absorb(hashes, row, words[2 * row], values[row] === 0 ? 0 : words[2 * row + 1]);
  }
}

/** Each row takes the hash that its code has. */
function absorbCoded(hashes: Hashes, codes: Int32Array, ofCodes: Hashes): void {
  for (let row = 0; row < codes.length; row++) {
    absorb(hashes, row, ofCodes[2 * codes[row]], ofCodes[2 * codes[row] + 1]);
  }
}

function absorbColumn(hashes: Hashes, column: Column): void {
  if (column.type !== 'factor') return absorbValues(hashes, column.values);
  const digests = column.labels.map((label) => createHash('sha256').update(label).digest());
  absorbCoded(
    hashes,
    column.codes,
    Int32Array.from(digests.flatMap((one) => [one.readInt32LE(0), one.readInt32LE(4)])),
  );
}

/** A sum is the same in any order. */
function totalsBy(codes: Int32Array, count: number, hashes: Hashes): Hashes {
  const totals = new Int32Array(2 * count);
  for (let row = 0; row < codes.length; row++) {
    totals[2 * codes[row]] += hashes[2 * row];
    totals[2 * codes[row] + 1] += hashes[2 * row + 1];
  }
  return totals;
}

/** By 52 of their bits. */
function sorted(hashes: Hashes): Int32Array {
  const keys = new Float64Array(hashes.length / 2);
  for (let k = 0; k < keys.length; k++) keys[k] = (hashes[2 * k] >>> 12) * 2 ** 32 + (hashes[2 * k + 1] >>> 0);
  return ascending(keys).order;
}

/** The rows of each unit together, and in their present order within it. */
function grouped(order: Int32Array, codes: Int32Array, sizes: Int32Array, unitOrder: Int32Array): Int32Array {
  const starts = new Int32Array(sizes.length);
  let start = 0;
  for (const unit of unitOrder) {
    starts[unit] = start;
    start += sizes[unit];
  }
  const regrouped = new Int32Array(order.length);
  for (const row of order) regrouped[starts[codes[row]]++] = row;
  return regrouped;
}

/** The order, and a digest of every value that the question uses. */
export function rowOrder(site: SiteRows, person?: string): { order: Int32Array; digest: string } {
  const { frame, asked } = site;
  const used = questionVariables({ ...asked, sampling: undefined });
  const identifiers = [person, asked.sampling?.person, asked.sampling?.cluster];
  const names = [...frame.columns.keys()].filter((name) => used.includes(name) || !identifiers.includes(name));
  const hashes = new Int32Array(2 * frame.n);
  for (const name of names.sort()) absorbColumn(hashes, frame.column(name));

  let order = sorted(hashes);
  for (const { codes, sizes } of People.in(site, person).units) {
    const ofUnits = totalsBy(codes, sizes.length, hashes);
    order = grouped(order, codes, sizes, sorted(ofUnits));
    absorbCoded(hashes, codes, ofUnits);
  }
  const inOrder = new Int32Array(hashes.length);
  for (let k = 0; k < order.length; k++) {
    inOrder[2 * k] = hashes[2 * order[k]];
    inOrder[2 * k + 1] = hashes[2 * order[k] + 1];
  }
  return { order, digest: createHash('sha256').update(inOrder).digest('hex') };
}

/** The same for the same values, in any order and beside any other columns. */
export function digestOfValues(values: Float64Array): number[] {
  const hashes = new Int32Array(2 * values.length);
  absorbValues(hashes, values);
  return [...totalsBy(new Int32Array(values.length), 1, hashes)];
}
