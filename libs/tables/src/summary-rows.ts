import { InputError } from '#common';
import { fold, quoted } from './labels.js';
import { parseNumeral } from './numerals.js';

/** How many rows from the end may sum up the others. */
export const LAST_ROWS = 16;

const labelled = (words: string): RegExp =>
  new RegExp(String.raw`^(?:${words})(?:$|\s*[:(=[±,/]| (?:of|n|patients|sample|cohort)\b)`);
const SURE = labelled('(?:grand |sub)?totals?|sum|means?|median|average|avg|summe|gesamt|mittelwert|moyenne');
/** These could be a patient's own label, as SD is for stable disease. */
const LIKELY = labelled(
  String.raw`s\.?d\.?|sem?|st(?:d|andard)?\.? ?(?:dev(?:iation)?|err(?:or)?)?\.?|var(?:iance)?|min(?:imum)?|max(?:imum)?|range|iqr|q[13]|n|count|missing|overall|all|%`,
);

/**
 * Rows that sum up the others would pass for patients. `last` has the first filled cell of each of the last rows, and
 * `first` that of the first rows: the same word among those shows that it is a label.
 */
export function refuseSummaryRows(
  last: string[],
  first: string[],
  rowCount: number,
  describeRow: (index: number) => string,
): void {
  const words = last.map(fold);
  for (const [k, word] of words.entries()) {
    if (!SURE.test(word) && !LIKELY.test(word)) continue;
    const row = rowCount - last.length + k;
    const earlier = [...first.slice(0, row).map(fold), ...words.slice(0, k)];
    if (row === 0 || earlier.includes(word)) continue;
    const rest = words.slice(k);
    const onlySummaries = rest.every((other) => SURE.test(other) || LIKELY.test(other));
    const amongNumbers = earlier.length >= 5 && earlier.every((other) => other === '' || parseNumeral(other));
    if (!(onlySummaries && rest.some((other) => SURE.test(other))) && !(amongNumbers && word !== 'missing')) continue;
    const which = rest.length === 1 ? 'the last row is' : `the last ${rest.length} rows begin with one`;
    const remedy = 'Remove what sums up the other rows; if it is a patient, move it up.';
    throw new InputError('totals-row', `${describeRow(row)}: ${which} labelled ${quoted(last[k].trim())}. ${remedy}`);
  }
}
