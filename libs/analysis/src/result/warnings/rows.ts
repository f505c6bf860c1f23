import type { Plan, Summary, Warning } from '#protocol';
import type { Rows } from '../../rows/rows.js';
import { competingWarnings } from './competing.js';
import { ownRowsWarnings, type Compared } from './own-rows.js';
import { sparseInternalWarnings } from './sparse.js';
import { unusedValues } from './unused-values.js';

/** Doubts that only the internal rows can raise. They travel in the aggregates, and quote no cell. */
export function rowWarnings(
  plan: Plan,
  rows: Rows,
  studies: Compared[],
  summaries: Map<string, Summary>,
  isEmpirical = false,
): Warning[] {
  const sparse = sparseInternalWarnings(
    rows.design(plan.formula),
    isEmpirical || plan.variance === 'robust',
    studies,
    !isEmpirical,
  );
  if (rows.frame.earlier) return sparse;
  return [
    ...sparse,
    ...unusedValues(plan),
    ...competingWarnings(plan, rows),
    ...ownRowsWarnings(plan, rows, studies, summaries),
  ];
}
