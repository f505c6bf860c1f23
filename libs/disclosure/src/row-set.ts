function bitCount(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

const wordsFor = (n: number): Uint32Array => new Uint32Array(Math.ceil(n / 32));

/** Some of a site's rows, as one bit for each. */
export class RowSet {
  readonly size: number = 0;

  private constructor(private readonly words: Uint32Array) {
    for (let index = 0; index < words.length; index++) this.size += bitCount(words[index]);
  }

  static where(n: number, holds: (row: number) => boolean): RowSet {
    const words = wordsFor(n);
    for (let row = 0; row < n; row++) words[row >>> 5] |= Number(holds(row)) << (row & 31);
    return new RowSet(words);
  }

  /** One set for each code. `places` are the rows, among `n`, that the codes belong to. */
  static ofEach(codes: ArrayLike<number>, count: number, n = codes.length, places?: Int32Array): RowSet[] {
    const sets = Array.from({ length: count }, () => wordsFor(n));
    for (let k = 0; k < codes.length; k++) {
      const row = places ? places[k] : k;
      sets[codes[k]][row >>> 5] |= 1 << (row & 31);
    }
    return sets.map((words) => new RowSet(words));
  }

  has(row: number): boolean {
    return ((this.words[row >>> 5] >>> (row & 31)) & 1) === 1;
  }

  /** In ascending order. */
  rows(): Int32Array {
    const rows = new Int32Array(this.size);
    for (let index = 0, next = 0; index < this.words.length; index++) {
      for (let rest = this.words[index]; rest !== 0; rest &= rest - 1) {
        rows[next++] = 32 * index + 31 - Math.clz32(rest & -rest);
      }
    }
    return rows;
  }

  and(other: RowSet): RowSet {
    return new RowSet(this.words.map((word, index) => word & other.words[index]));
  }

  without(other: RowSet): RowSet {
    return new RowSet(this.words.map((word, index) => word & ~other.words[index]));
  }

  /** How many rows are in both sets. It stops counting once there are `enough`. */
  overlap(other: RowSet, enough = Infinity): number {
    let count = 0;
    for (let index = 0; index < this.words.length && count < enough; index++) {
      count += bitCount(this.words[index] & other.words[index]);
    }
    return count;
  }

  equals(other: RowSet): boolean {
    return this.size === other.size && this.overlap(other) === this.size;
  }
}
