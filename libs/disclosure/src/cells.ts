import type { Exposure, Grouping, Named } from './exposure.js';
import { thinPairs } from './partitions.js';
import type { People } from './people.js';
import { RowSet } from './row-set.js';
import { isSmall, refusal } from './rules.js';
import { FEW_VALUES, majorityOf, modeOf, tally } from './tally.js';

export interface Threshold {
  minRows: number;
  people: People;
}

function smallCell(text: string, what: string, words: string, minRows: number): Error {
  return refusal('small-cell', `${what} only ${words}, and at least ${minRows} are needed.`, text);
}

export function checkGrouping({ text, cells }: Grouping, { minRows, people }: Threshold): void {
  for (const [cell, rows] of tally(cells, Infinity) ?? []) {
    const { count, words } = people.among(rows, (row) => cells[row] === cell);
    if (count < minRows) throw smallCell(text, `a level of "${text}" has`, words, minRows);
  }
}

/** Refuses a column that is the same for all but a few people, and one with a rare value among up to `fewValues`. */
export function checkColumn({ text, values }: Named, threshold: Threshold, fewValues = FEW_VALUES): void {
  const { minRows, people } = threshold;
  if (tally(values, fewValues)) return checkGrouping({ text, cells: values }, threshold);
  // In a handful of rows every column is "the same in all but a few", so the usual value must be that of most.
  const usual = majorityOf(values);
  if (usual === undefined) return;
  const { count, words } = people.among(
    values.filter((value) => value !== usual).length,
    (row) => values[row] !== usual,
  );
  if (isSmall(count, minRows)) throw smallCell(text, `"${text}" differs from its usual value in`, words, minRows);
}

/**
 * The covariance of two means gives the sum of their product. So a measurement that is "switched on" in some rows,
 * beside another mean that is, gives away its total over the rows that they have in common.
 */
export function checkProducts(means: Named[], { minRows, people }: Threshold): void {
  if (means.length < 2) return;
  const switches = means.flatMap(({ text, values }) => {
    const { value, count } = modeOf(values);
    if (count < minRows) return [];
    const levels = tally(values, FEW_VALUES)?.size;
    const on = RowSet.where(values.length, (row) => values[row] !== value);
    const sides = levels === 2 ? [on, RowSet.where(values.length, (row) => !on.has(row))] : [on];
    return sides.map((rows) => ({ text, isMeasurement: levels === undefined, rows }));
  });
  switches.forEach((first, index) => {
    for (const second of switches.slice(index + 1)) {
      if (!first.isMeasurement && !second.isMeasurement) continue;
      const common = first.rows.overlap(second.rows);
      // A measurement that is "on" nearly everywhere takes nothing away from the other mean's rows.
      const { count, words } = people.among(common, (row) => first.rows.has(row) && second.rows.has(row));
      if (!isSmall(count, minRows) || common > Math.min(first.rows.size, second.rows.size) / 2) continue;
      throw smallCell(second.text, `"${first.text}" and "${second.text}" have in common`, words, minRows);
    }
  });
}

/** A cell is rare if it has at most this share of the rows. */
const RARE = 0.1;

/**
 * The covariance of a coefficient with a mean totals the residuals of the rows that their cells have in common.
 * Blur hides that, and exact figures cannot.
 */
export function checkRarePairs(exposure: Exposure, minRows: number): void {
  if (exposure.means.length === 0) return;
  for (const [first, second] of thinPairs(exposure, minRows)) {
    const isMixed = (first.isTerm && second.isMean) || (first.isMean && second.isTerm);
    if (!isMixed || Math.max(first.rows.size, second.rows.size) > RARE * exposure.n) continue;
    const finding = `"${first.text}" and "${second.text}" are rare and have fewer than ${minRows} people in common, whom an exact covariance would expose.`;
    const remedy =
      'Leave them out of `means`, or have the figures blurred, as `summarize --folder` and enrolled sites do.';
    throw refusal('small-cell', `${finding} ${remedy}`, second.text);
  }
}
