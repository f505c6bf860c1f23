// Which coefficients belong to one term, and which are worth plotting.
import type { Coefficient, Result } from '#protocol';
import { isEffect } from '../text/wording.js';

type Named = Pick<Coefficient, 'term'>;

/** R names a column after its term, with a level or a number after each variable. */
function isColumnOf(term: string, column: string): boolean {
  const escaped = term.split(':').map((part) => part.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  return new RegExp(`^${escaped.join('.*:')}`, 's').test(column);
}

/** The coefficients in their order, with the columns of each term together. */
export function byTerm<Row extends Named>({ termTests = [] }: Pick<Result, 'termTests'>, rows: Row[]): Row[][] {
  const groups: Row[][] = [];
  const unplaced = [...termTests];
  for (let at = 0; at < rows.length; at += groups[groups.length - 1].length) {
    // Both lists follow the formula, so only the next term of several columns can start here.
    const next = unplaced.at(0);
    const columns = rows.slice(at, at + (next?.df ?? 0));
    const starts = next && columns.every(({ term }) => isColumnOf(next.term, term));
    if (starts) unplaced.shift();
    groups.push(starts && columns.length > 0 ? columns : [rows[at]]);
  }
  return groups;
}

export const isSplineColumn = ({ term }: Named): boolean => /(?:^|:)(?:splines::)?ns\(.*\)\d+(?::|$)/s.test(term);

/** Whether a coefficient means something alone. The intercept does not, nor does a column of a spline or of any drawn curve. */
export function isPlotted({ splines = [] }: Pick<Result, 'splines'>, coefficient: Named): boolean {
  const isBasis = (term: string): boolean =>
    coefficient.term.startsWith(term) && /^\d*$/.test(coefficient.term.slice(term.length));
  return isEffect(coefficient) && !isSplineColumn(coefficient) && !splines.some(({ term }) => isBasis(term));
}
