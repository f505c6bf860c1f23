// The rules count people and clusters, which are rows only when each has one.
import { identifiersOf, keysOf, type SiteRows } from '#analysis';
import type { Partition } from './partitions.js';
import type { RowSet } from './row-set.js';
import { counted } from './rules.js';

/** A cluster with more rows than this is a place, and its rows are people. */
const MOST_ROWS_OF_A_PERSON = 50;

interface Units {
  noun: 'person' | 'cluster';
  codes: Int32Array;
  sizes: Int32Array;
  mostRows: number;
}

function unitsOf(noun: Units['noun'], keys: Int32Array | Float64Array): Units {
  const { codes, count } = identifiersOf(keys);
  const sizes = new Int32Array(count);
  for (const code of codes) sizes[code]++;
  return { noun, codes, sizes, mostRows: sizes.reduce((most, size) => Math.max(most, size)) };
}

export class People {
  private constructor(
    private readonly n: number,
    /** Each way in which rows belong together, the narrowest first. */
    readonly units: Units[],
    /** Of those, the one that is people. Without it, each row is a person. */
    private readonly persons?: Units,
  ) {}

  /** `person` is the policy's column. Failing that it is the question's, and failing that small clusters are people. */
  static in({ frame, rows, asked }: SiteRows, person = asked.sampling?.person): People {
    const clusterCodes = rows.sample.sampling?.clusters;
    const named = person === undefined ? undefined : unitsOf('person', keysOf(frame.column(person)));
    const clusters = clusterCodes && unitsOf('cluster', clusterCodes);
    const arePeople = clusters && (rows.hasIntervals || clusters.mostRows <= MOST_ROWS_OF_A_PERSON);
    const units = [named, clusters].filter((one) => one !== undefined);
    return new People(frame.n, units, named ?? (arePeople ? clusters : undefined));
  }

  /** The people of some of the rows. */
  at(places: Int32Array): People {
    const units = this.units.map(({ noun, codes }) =>
      unitsOf(
        noun,
        places.map((row) => codes[row]),
      ),
    );
    return new People(places.length, units, this.persons && units[this.units.indexOf(this.persons)]);
  }

  get count(): number {
    return this.persons?.sizes.length ?? this.n;
  }

  /** The most rows that one person has. */
  get mostRows(): number {
    return this.persons?.mostRows ?? 1;
  }

  /** Whose row it is, from 0. */
  of(row: number): number {
    return this.persons ? this.persons.codes[row] : row;
  }

  countIn(rows: RowSet): number {
    return this.mostRows === 1 ? rows.size : new Set(rows.rows().map((row) => this.of(row))).size;
  }

  countInEach({ codes, count }: Partition): Int32Array {
    const sizes = new Int32Array(count);
    if (this.mostRows === 1) {
      for (let row = 0; row < codes.length; row++) sizes[codes[row]]++;
      return sizes;
    }
    const visits = new Float64Array(codes.length);
    for (let row = 0; row < codes.length; row++) visits[row] = this.of(row) * count + codes[row];
    visits.sort();
    for (let k = 0; k < visits.length; k++) if (visits[k] !== visits[k - 1]) sizes[visits[k] % count]++;
    return sizes;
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
