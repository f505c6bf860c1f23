import { createHash } from 'node:crypto';
import type { Frame } from '#formula';
import { labelKey, truthsOf, type Column } from '#tables';
import type { Exposure, Grouping, Named } from './exposure.js';
import { RowSet, wordsFor } from './row-set.js';
import { FEW_VALUES, majorityOf, tally } from './tally.js';

/** One variable of a release: a 32-bit digest of each row's value. */
export interface DigestColumn {
  name: string;
  /** Digests compare only under the same coding. */
  coding: string;
  /** Of the digests. Equal columns are stored once, and never read to be compared. */
  hash?: string;
  digests(): Uint32Array;
}

export const CELL_KINDS = ['subgroup', 'level', 'outcome', 'events'] as const;

/** Rows that a release tells apart from the others, so that a total over them may follow from its figures. */
export interface Cell {
  /** `events`: those rows of the subgroup at index `parent` that had their event by `time`. */
  kind: (typeof CELL_KINDS)[number];
  /** The question's own wording. */
  text: string;
  parent?: number;
  time?: number;
  size: number;
}

/** Which rows a release was made from, and its cells. Rows go by their place in the file. It never leaves the site. */
export interface Footprint {
  /** Equal when two releases read the same file in the same way, so that a place means the same patient. */
  source?: string;
  length: number;
  /** The most rows that one person has. */
  mostRows?: number;
  columns: DigestColumn[];
  /** The first is all the rows used. */
  cells: Cell[];
  rowsOf(cell: number): RowSet;
}

/** Past a few hundred, as with matched strata, a set for each cell would outweigh the data. */
const MOST_CELLS = 500;
const MOST_PAIRED_MEANS = 16;

export const sha256 = (bytes: Uint8Array | Uint32Array): string => createHash('sha256').update(bytes).digest('hex');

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

/** A cell's value, whatever type and order of levels the question gave its column. */
function plainValues(column: Column): ArrayLike<number> {
  if (column.type !== 'factor') return column.values;
  const byLevel =
    truthsOf(column.labels) ??
    column.labels.map(labelKey).map((key) => {
      return Number.isFinite(Number(key)) ? Number(key) : createHash('sha256').update(key).digest().readUIntBE(0, 6);
    });
  const values = new Float64Array(column.codes.length);
  for (let row = 0; row < values.length; row++) values[row] = byLevel[column.codes[row]];
  return values;
}

/** A column's rows by value if it has few, or else by whether they hold its usual value, if it has one. */
function groupingOf({ text, values }: Named): Grouping[] {
  if (tally(values, FEW_VALUES)) return [{ text, cells: values }];
  const usual = majorityOf(values);
  return usual === undefined ? [] : [{ text, cells: values.map((value) => Number(value !== usual)) }];
}

/** Two totals by binary means subtract to one over the rows in which those means differ. */
function disagreements(means: Named[]): Grouping[] {
  const binary = means.filter(({ values }) => tally(values, 2)).slice(0, MOST_PAIRED_MEANS);
  return binary.flatMap(({ text, values }, index) =>
    binary.slice(0, index).map(({ values: other }) => ({
      text,
      cells: values.map((value, row) => Number((value === values[0]) === (other[row] === other[0]))),
    })),
  );
}

export function footprintOf(frame: Frame, exposure: Exposure, source?: string): Footprint {
  const { n, places, fileRows: length } = frame;
  const { outcome, groupings, predictors, means, steps, subgroups } = exposure;
  const [cells, sets]: [Cell[], RowSet[]] = [[], []];
  const inFile = (holds: (row: number) => boolean): RowSet => {
    const words = new Uint32Array(wordsFor(length));
    for (let row = 0; row < n; row++) {
      const place = places ? places[row] : row;
      words[place >>> 5] |= Number(holds(row)) << (place & 31);
    }
    return new RowSet(words);
  };
  const add = (cell: Omit<Cell, 'size'>, rows: RowSet): number => {
    const known =
      cell.kind === 'events' ? -1 : sets.findIndex((set, k) => cells[k].kind !== 'events' && set.equals(rows));
    if (known >= 0 || rows.size === 0) return known;
    cells.push({ ...cell, size: rows.size });
    return sets.push(rows) - 1;
  };
  const divide = (kind: Cell['kind'], { text, cells: codes }: Grouping): void => {
    for (const code of tally(codes, MOST_CELLS)?.keys() ?? [])
      add(
        { kind, text },
        inFile((row) => codes[row] === code),
      );
  };

  add(
    { kind: 'subgroup', text: 'TRUE' },
    inFile(() => true),
  );
  for (const grouping of groupingOf(outcome)) divide('outcome', grouping);
  for (const { text, rows, times } of subgroups) {
    const parent = add(
      { kind: 'subgroup', text },
      inFile((row) => rows.has(row)),
    );
    add(
      { kind: 'level', text },
      inFile((row) => !rows.has(row)),
    );
    for (const { time, events } of times)
      add(
        { kind: 'events', text, parent, time },
        inFile((row) => events.has(row)),
      );
  }
  const ungrouped = predictors.filter(
    ({ text, values }) => !groupings.some((other) => other.text === text) || !tally(values, 2),
  );
  const columns = [...ungrouped, ...means, ...steps.conditions].flatMap(groupingOf);
  for (const grouping of [...groupings, ...columns, ...disagreements(means)]) divide('level', grouping);

  return {
    source,
    length,
    mostRows: exposure.people.mostRows,
    cells,
    rowsOf: (cell) => sets[cell],
    columns: frame.coding.variables.map(({ name, event }) => {
      const own = digestsOf(plainValues(frame.column(name)));
      const digests = places ? new Uint32Array(length) : own;
      places?.forEach((place, row) => (digests[place] = own[row]));
      return {
        name,
        coding: event ? JSON.stringify(event.toSorted()) : '',
        hash: sha256(digests),
        digests: () => digests,
      };
    }),
  };
}
