import type { Coefficient } from '#protocol';
import type { Fits } from '../text/tables.js';
import { axisFor, type Axis } from './axis.js';

export type Plotted = Coefficient & { fits: Fits };

export interface Panel {
  coefficients: Plotted[];
  axis: Axis;
}

/** Terms share an axis while each reaches at least this share of the way that the farthest does. */
const LEAST_REACH = 1 / 7;
/** The axis is repeated after this many rows, so that it is on every printed page. */
export const MOST_ROWS = 12;

const limits = ({ fits }: Plotted): number[] => Object.values(fits).flatMap(({ lower, upper }) => [lower, upper]);
const reach = (columns: Plotted[]): number => Math.max(...columns.flatMap(limits).map(Math.abs));

/** Splits rows as evenly as possible into runs of at most `most`. */
export function inRuns<Row>(rows: Row[], most: number): Row[][] {
  const runs = Math.ceil(rows.length / most);
  const size = Math.ceil(rows.length / runs);
  return Array.from({ length: runs }, (_, i) => rows.slice(i * size, (i + 1) * size));
}

/**
 * Groups terms of like size, the widest first. Beside a factor, an effect per month of age would be a dot. The columns
 * of one term always share an axis, since they are read against each other.
 */
export function panelsOf(terms: Plotted[][], asRatio: boolean): Panel[] {
  if (terms.length === 0) return [];
  const least = LEAST_REACH * reach(terms.flat());
  const group = terms.filter((columns) => reach(columns) >= least).flat();
  const finer = terms.filter((columns) => reach(columns) < least);
  const axis = axisFor([0, ...group.flatMap(limits)], asRatio);
  return [...inRuns(group, MOST_ROWS).map((rows) => ({ coefficients: rows, axis })), ...panelsOf(finer, asRatio)];
}
