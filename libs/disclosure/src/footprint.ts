import type { RowSet } from './row-set.js';

/** One variable of a release: a 32-bit digest of each row's value. */
export interface DigestColumn {
  name: string;
  /** Digests compare only under the same coding. */
  coding: string;
  digests: Uint32Array;
}

export interface FootprintGroup {
  /**
   * `subgroup`: rows with a figure of their own. `level`: rows that a term or an expression sets apart.
   * `events`: those of the subgroup at index `parent` that had their event by a reported time.
   */
  kind: 'subgroup' | 'level' | 'events';
  text: string;
  parent?: number;
  rows: RowSet;
}

/** Which rows a release was made from, and which sets of them it tells apart. It never leaves the site. */
export interface Footprint {
  n: number;
  columns: DigestColumn[];
  groups: FootprintGroup[];
}

/** MurmurHash3's finaliser: a bijection on 32 bits in which every input bit moves every output bit. */
export function mix(word: number): number {
  const first = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return (second ^ (second >>> 16)) >>> 0;
}

/** Stored digests must match those of every later release, so this function is part of the ledger's format. */
export function digestsOf(values: ArrayLike<number>): Uint32Array {
  const bits = new DataView(new ArrayBuffer(8));
  const digests = new Uint32Array(values.length);
  for (let row = 0; row < values.length; row++) {
    // Adding zero turns −0 into 0.
    bits.setFloat64(0, values[row] + 0);
    digests[row] = mix(mix(bits.getUint32(0)) ^ bits.getUint32(4));
  }
  return digests;
}
