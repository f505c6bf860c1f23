export function bitCount(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

export const wordsFor = (n: number): number => Math.ceil(n / 32);

/** Calls `visit` with each row whose bit is set in the word at `index`. */
export function forEachBit(word: number, index: number, visit: (row: number) => void): void {
  for (let rest = word; rest !== 0; rest &= rest - 1) visit(32 * index + 31 - Math.clz32(rest & -rest));
}

/** Some of a site's rows, as one bit for each. Rows past its last word are not in it. */
export class RowSet {
  size = 0;

  constructor(readonly words: Uint32Array) {
    for (let index = 0; index < words.length; index++) this.size += bitCount(words[index]);
  }

  static where(n: number, holds: (row: number) => boolean): RowSet {
    const words = new Uint32Array(wordsFor(n));
    for (let row = 0; row < n; row++) words[row >>> 5] |= Number(holds(row)) << (row & 31);
    return new RowSet(words);
  }

  has(row: number): boolean {
    return ((this.words[row >>> 5] >>> (row & 31)) & 1) === 1;
  }

  /** Whether the row was in it. */
  remove(row: number): boolean {
    if (!this.has(row)) return false;
    this.words[row >>> 5] ^= 1 << (row & 31);
    this.size--;
    return true;
  }

  /** In ascending order. */
  rows(): Int32Array {
    const rows = new Int32Array(this.size);
    let next = 0;
    const add = (row: number): unknown => (rows[next++] = row);
    for (let index = 0; index < this.words.length; index++) forEachBit(this.words[index], index, add);
    return rows;
  }

  /** A new set, word by word. */
  combined(other: RowSet, operation: (own: number, others: number) => number): RowSet {
    const words = new Uint32Array(this.words.length);
    for (let index = 0; index < words.length; index++) words[index] = operation(this.words[index], other.words[index]);
    return new RowSet(words);
  }

  without(other: RowSet): RowSet {
    return this.combined(other, (own, others) => own & ~others);
  }

  /** How many rows are in both sets. */
  overlap(other: RowSet): number {
    const length = Math.min(this.words.length, other.words.length);
    let count = 0;
    for (let index = 0; index < length; index++) count += bitCount(this.words[index] & other.words[index]);
    return count;
  }

  equals(other: RowSet): boolean {
    return this.size === other.size && this.overlap(other) === this.size;
  }
}
