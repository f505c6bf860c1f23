// The rules count people and clusters, which are rows only when each has one.
import { identifiersOf, keysOf, type SiteRows } from '#analysis';
import { counted } from './rules.js';

/** A cluster with more rows than this is a place, and its rows are people. */
const MOST_ROWS_OF_A_PERSON = 50;

interface Units {
  noun: string;
  codes: Int32Array;
  sizes: Int32Array;
}

export class People {
  /** Each way in which rows belong together. */
  readonly units: Units[] = [];
  /** The most rows that one person has. */
  readonly mostRows: number = 1;

  constructor({ frame, rows }: SiteRows, person?: string) {
    const { sampling } = rows.sample;
    const named = person === undefined ? undefined : identifiersOf(keysOf(frame.column(person))).codes;
    for (const [noun, codes] of [
      ['person', named],
      ['cluster', sampling?.clusters],
    ] as const) {
      if (!codes) continue;
      const sizes = new Int32Array(codes.reduce((most, code) => Math.max(most, code)) + 1);
      for (const code of codes) sizes[code]++;
      this.units.push({ noun, codes, sizes });
      const largest = sizes.reduce((most, size) => Math.max(most, size));
      const isPerson = noun === 'person' || rows.hasIntervals || (!named && largest <= MOST_ROWS_OF_A_PERSON);
      if (isPerson) this.mostRows = Math.max(this.mostRows, largest);
    }
  }

  /** The fewest of any unit among the `rows` rows that `holds` picks, with the words for that. */
  among(rows: number, holds: (row: number) => boolean): { count: number; words: string } {
    let fewest = { count: rows, words: counted(rows) };
    for (const { noun, codes, sizes } of this.units) {
      const seen = new Uint8Array(sizes.length);
      for (let row = 0; row < codes.length; row++) if (holds(row)) seen[codes[row]] = 1;
      const count = seen.reduce((total, flag) => total + flag, 0);
      if (count < fewest.count) fewest = { count, words: counted(count, noun) };
    }
    return fewest;
  }
}
