function bitCount(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

export const wordsFor = (n: number): number => Math.ceil(n / 32);

/** Some of a site's rows, as one bit for each. */
export class RowSet {
  readonly size: number;

  constructor(readonly words: Uint32Array) {
    this.size = words.reduce((sum, word) => sum + bitCount(word), 0);
  }

  static where(n: number, holds: (row: number) => boolean): RowSet {
    const words = new Uint32Array(wordsFor(n));
    for (let row = 0; row < n; row++) if (holds(row)) words[row >>> 5] |= 1 << (row & 31);
    return new RowSet(words);
  }

  has(row: number): boolean {
    return ((this.words[row >>> 5] >>> (row & 31)) & 1) === 1;
  }

  /** How many rows are in both sets. */
  overlap(other: RowSet): number {
    let count = 0;
    for (let index = 0; index < this.words.length; index++) count += bitCount(this.words[index] & other.words[index]);
    return count;
  }

  equals(other: RowSet): boolean {
    return this.size === other.size && this.overlap(other) === this.size;
  }
}
