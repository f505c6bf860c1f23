import type { Period } from '../table.js';

/** A value as a statistical package stores it. Every kind of missing number is NaN, and a missing text is empty. */
export type Stored = number | string;

export interface Variable {
  name: string;
  valueAt(row: number): Stored;
  valueLabels?: Map<Stored, string>;
  /** For a date: how many stored units make a day, and the day on which they start, counted from 1970. */
  calendar?: { perDay: number; origin: number };
  period?: Period;
}

/** A file of Stata, SPSS or SAS, whose values are decoded only when asked for. */
export interface DataSet {
  notes: string[];
  rowCount: number;
  variables: Variable[];
}

/** Turns bytes into text, given the encoding that the file states, if it states one. */
export type Decode = (bytes: Buffer, stated?: string) => string;

export const YEAR_1960 = -3653;
