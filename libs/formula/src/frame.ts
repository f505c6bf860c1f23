import { InputError } from '#common';
import type { Coding, Exclusions, Sampling } from '#protocol';
import type { Column, ColumnReading, FactorColumn, Table } from '#tables';
import type { Learnt } from './constants.js';
import type { Copies } from './copies.js';

/** What may be a miscoding, and may as well be meant. `message` quotes no patient's cell; `detail` says the same, and may. */
export interface Doubt {
  code: string;
  message: string;
  detail?: string;
}

/** To redo an analysis whose aggregates have version 1 or 2, by the rules that it was made under. */
export interface Earlier {
  /** What its questions took from the internal rows. */
  constants: NonNullable<Coding['constants']>;
}

/** The values of the outcome's own column, before it became 0 and 1. */
export interface Status {
  event: string[];
  /** The other values that rows have, but for those declared as `competing`. */
  others: string[];
}

/** The eligible rows of one study that are complete in every variable in use. */
export class Frame {
  readonly source: string;
  readonly n: number;
  readonly rowsDropped: number;
  readonly sha256?: string;
  /** How the file was read. */
  readonly notes: string[];
  /** How each column was read, with its count of missing values in all eligible rows. */
  readonly readings: Omit<ColumnReading, 'column'>[];
  readonly coding: Coding = { variables: [], factors: [] };
  readonly warnings: Doubt[] = [];
  /** The columns by name. One with an `event` is 0 or 1. */
  readonly columns = new Map<string, Column>();
  /** The factors whose levels were taken from the rows, by name. */
  readonly undeclaredFactors = new Map<string, FactorColumn>();
  /** Values already worked out from the columns, by their text. */
  readonly evaluated = new Map<string, Column>();
  /** Columns of design matrices already built. */
  readonly products = new Map<string, Float64Array>();
  readonly bases = new Map<string, Float64Array[]>();
  readonly learnt: Learnt = new Map();
  /** The same rows as questions code them: with round numbers, where a knot or a break would be a patient's own value. */
  shared: Frame = this;
  readonly describeRow: (index: number) => string;
  /** Those who did not meet the `subset`. They are not among `rowsDropped`. */
  excluded?: Exclusions;
  /** Where gaps are filled: this frame is the first of several copies. */
  copies?: Copies;
  status?: Status;
  earlier?: Earlier;
  /** The columns that say how the rows were drawn, and their values in every row of the file. */
  sampling: Sampling = {};
  readonly drawn = new Map<string, Column>();
  /** The rows of the file, and each row's place among them unless all are here. */
  readonly fileRows: number;
  readonly places?: Int32Array;
  /** Where rows were dropped: all the eligible ones, as they were read. */
  readonly table?: Table;

  /** `origin`: where the table is a part of a file, the places of its rows there. */
  constructor(table: Table, origin?: { places: Int32Array; rowCount: number }) {
    const kept = completeRows(table);
    this.places = origin ? (kept?.map((row) => origin.places[row]) ?? origin.places) : kept;
    this.table = kept && table;
    this.fileRows = (origin ?? table).rowCount;
    const { source, sha256, notes, rowCount, describeRow } = table;
    this.source = source;
    this.sha256 = sha256;
    this.notes = notes;
    this.n = kept?.length ?? rowCount;
    this.rowsDropped = rowCount - this.n;
    this.describeRow = kept ? (index) => describeRow(kept[index]) : describeRow;
    this.readings = table.readings.map(({ column, ...reading }) => {
      this.columns.set(reading.name, kept ? select(column, kept) : column);
      return reading;
    });
  }

  column(name: string): Column {
    const column = this.columns.get(name);
    if (!column) throw new Error(`"${name}" was not in the usage that this frame was read for.`);
    return column;
  }

  /** Some of the rows, coded as these are. The others do not count as dropped. */
  subset(rows: Int32Array): Frame {
    const selected = (columns: Map<string, Column>): Map<string, Column> =>
      new Map([...columns].map(([name, column]) => [name, select(column, rows)]));
    return this.copy({
      n: rows.length,
      places: rows.map((row) => this.places?.[row] ?? row),
      columns: selected(this.columns),
      evaluated: selected(this.evaluated),
      describeRow: (index: number) => this.describeRow(rows[index]),
    });
  }

  /** A frame that differs in some things, and has built no design yet. */
  copy(changes: Partial<Frame>): Frame {
    const copy = Object.assign(
      Object.create(Frame.prototype) as Frame,
      this,
      { products: new Map(), bases: new Map() },
      changes,
    );
    return Object.assign(copy, { shared: copy });
  }

  /** An error about one row. */
  rowError(code: string, row: number, variable: string, fault: string): InputError {
    return new InputError(code, `${this.describeRow(row)}: ${fault}`, { variable });
  }
}

/** Their indices, or nothing if all rows are complete. */
function completeRows({ readings, rowCount, source }: Table): Int32Array | undefined {
  const gappy = readings.filter(({ missing }) => missing > 0);
  if (gappy.length === 0) return undefined;
  const dropped = new Uint8Array(rowCount);
  for (const { column } of gappy) {
    if (column.type === 'factor') {
      for (let row = 0; row < rowCount; row++) if (column.codes[row] < 0) dropped[row] = 1;
    } else {
      for (let row = 0; row < rowCount; row++) if (Number.isNaN(column.values[row])) dropped[row] = 1;
    }
  }
  const kept = new Int32Array(rowCount);
  let count = 0;
  for (let row = 0; row < rowCount; row++) if (dropped[row] === 0) kept[count++] = row;
  if (count > 0) return kept.subarray(0, count);
  const worst = gappy.reduce((most, next) => (next.missing > most.missing ? next : most));
  const message = `No row of ${source} is complete: "${worst.name}" is missing in ${worst.missing} of ${rowCount} rows.`;
  throw new InputError('no-complete-rows', message, { variable: worst.name });
}

export const isMissing = (column: Column, row: number): boolean =>
  column.type === 'factor' ? column.codes[row] < 0 : Number.isNaN(column.values[row]);

/** The places that hold a 1. */
export function rowsWhere(truths: Float64Array | Uint8Array): Int32Array {
  const rows = new Int32Array(truths.length);
  let count = 0;
  for (let row = 0; row < truths.length; row++) if (truths[row] === 1) rows[count++] = row;
  return rows.slice(0, count);
}

/** A table of only some rows, which keep their places in messages. */
export function selectRows(table: Table, rows: Int32Array): Table {
  if (rows.length === table.rowCount) return table;
  const readings = table.readings.map((reading) => {
    const column = select(reading.column, rows);
    const missing = reading.missing && rows.reduce((count, _, row) => count + Number(isMissing(column, row)), 0);
    return { ...reading, column, missing };
  });
  return { ...table, rowCount: rows.length, readings, describeRow: (index) => table.describeRow(rows[index]) };
}

export function select(column: Column, rows: Int32Array): Column {
  if (column.type === 'factor') {
    const codes = new Int32Array(rows.length);
    for (let index = 0; index < rows.length; index++) codes[index] = column.codes[rows[index]];
    return { ...column, codes };
  }
  const values = new Float64Array(rows.length);
  for (let index = 0; index < rows.length; index++) values[index] = column.values[rows[index]];
  return { type: column.type, values };
}
