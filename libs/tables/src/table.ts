import type { Progress } from '#common';
import type { ReadOptions } from '#protocol';

/** NaN is missing, a logical is 0 or 1, and a date is the days since 1970. */
export interface NumericColumn {
  type: 'number' | 'logical' | 'date';
  values: Float64Array;
}

/** A code is an index into `labels`, or -1 where the value is missing. */
export interface FactorColumn {
  type: 'factor';
  codes: Int32Array;
  labels: string[];
}

export type Column = NumericColumn | FactorColumn;

export interface ColumnRequest {
  name: string;
  /** Left out, the cells decide. */
  type?: Column['type'];
  /** A factor's first labels. Any other label that the cells hold comes after them. */
  levels?: string[];
  /** Codes for a missing value, beside the usual ones. */
  missing?: string[];
  /** The values that are an outcome's event. */
  event?: string[];
  /** It is used as a number, so a file's value labels do not make it a factor. */
  asCodes?: boolean;
  /** It only tells rows apart, so any text will do. */
  isIdentifier?: boolean;
  /** Only `factor()` or `strata()` takes it, so numerals such as `1.1` and `1.10` may be two labels. */
  asLabels?: boolean;
}

export type TableOptions = ReadOptions & {
  placeholderDates?: 'keep';
  hash?: boolean;
  onProgress?: Progress;
  /** Where columns in memory came from, if from a file. */
  origin?: Pick<Table, 'source' | 'notes' | 'describeRow' | 'sha256'>;
};

export type Period = 'weeks' | 'months' | 'quarters' | 'half-years' | 'business days';

/** How one column was read. */
export interface ColumnReading {
  name: string;
  /** As the file spells it. */
  header: string;
  column: Column;
  missing: number;
  /** The column is one of Stata's dates that count these, not days, from 1960. It is read as a number. */
  period?: Period;
  notes: string[];
}

export interface Origin {
  source: string;
  /** The names of all columns, in use or not. */
  header: string[];
  rowCount: number;
  /** How the file was read, such as its delimiter. */
  notes: string[];
  /** Names the source and a row's place in it. */
  describeRow(index: number): string;
}

export interface Table extends Origin {
  /** Of the file's bytes, when `hash` is set. */
  sha256?: string;
  /** In the order of the requests. */
  readings: ColumnReading[];
}
