import type { Grouping, Named } from './exposure.js';
import { RowSet } from './row-set.js';
import { counted, isSmall, refusal } from './rules.js';
import { FEW_VALUES, modeOf, tally } from './tally.js';

function smallCell(text: string, what: string, count: number, minRows: number): Error {
  return refusal('small-cell', `${what} only ${counted(count)}, and at least ${minRows} are needed.`, text);
}

export function checkGrouping({ text, cells }: Grouping, minRows: number): void {
  for (const count of tally(cells, Infinity)?.values() ?? []) {
    if (count < minRows) throw smallCell(text, `a level of "${text}" has`, count, minRows);
  }
}

/** Refuses a column that is the same in all rows but a few, and one with a rare value among up to `fewValues`. */
export function checkColumn({ text, values }: Named, minRows: number, fewValues = FEW_VALUES): void {
  if (tally(values, fewValues)) return checkGrouping({ text, cells: values }, minRows);
  const counts = tally(values, minRows);
  const unusual = counts ? values.length - Math.max(...counts.values()) : Infinity;
  // In a handful of rows every column is "the same in all but a few".
  if (isSmall(unusual, minRows) && unusual < values.length / 2) {
    throw smallCell(text, `"${text}" differs from its usual value in`, unusual, minRows);
  }
}

/**
 * The covariance of two means gives the sum of their product. So a measurement that is "switched on" in some rows,
 * beside another mean that is, gives away its total over the rows that they have in common.
 */
export function checkProducts(means: Named[], minRows: number): void {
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
      if (!isSmall(common, minRows) || common > Math.min(first.rows.size, second.rows.size) / 2) continue;
      throw smallCell(second.text, `"${first.text}" and "${second.text}" have in common`, common, minRows);
    }
  });
}
