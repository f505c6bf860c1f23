// Databases and spreadsheets write a date for "unknown" or "not yet": their calendar's first day, or its last.
import { DAY_MS } from './labels.js';

const daysTo = (date: string): number => Date.parse(date) / DAY_MS;

/** No record of a patient lies outside these. */
const EARLIEST = daysTo('1800-01-02');
const LATEST = daysTo('2199-12-30');

/** The days on which the calendars of Excel, SQL Server and the like start, and round ones that people choose. */
const UNLIKELY = new Set(
  ['1840-12-31', '1858-11-17', '1899-12-30', '1899-12-31', '1900-01-01', '1901-01-01', '1904-01-01']
    .concat([
      '2049-12-31',
      '2050-01-01',
      '2050-12-31',
      '2079-06-06',
      '2099-01-01',
      '2099-12-31',
      '2100-01-01',
      '2100-12-31',
    ])
    .map(daysTo),
);
/** Day 0 of SAS and Stata, and of R. A study may well start on one, so many rows there are no sign. */
const DAY_ZERO = new Set(['1960-01-01', '1970-01-01'].map(daysTo));

const TEN_YEARS = 3652;
const HEAP = 5;

/**
 * The first row that holds a placeholder, or −1. A day that could be real counts only if it lies ten years outside the
 * column's other dates, or if far more rows have it than have any other.
 */
export function placeholderRow(values: Float64Array): number {
  const suspects = new Map<number, number>();
  let first = Infinity;
  let last = -Infinity;
  for (let row = 0; row < values.length; row++) {
    const day = Math.floor(values[row]);
    if (day < EARLIEST || day > LATEST) return row;
    if (UNLIKELY.has(day) || DAY_ZERO.has(day)) suspects.set(day, (suspects.get(day) ?? 0) + 1);
    else if (!Number.isNaN(day)) {
      first = Math.min(first, day);
      last = Math.max(last, day);
    }
  }
  if (suspects.size === 0 || first > last) return -1;

  const counts = new Int32Array(last - first + 1);
  for (const day of values.map(Math.floor))
    if (day >= first && day <= last && !suspects.has(day)) counts[day - first]++;
  const commonest = counts.reduce((most, count) => Math.max(most, count));
  for (const [day, count] of suspects) {
    const isApart = day < first - TEN_YEARS || day > last + TEN_YEARS;
    if (isApart || (UNLIKELY.has(day) && count >= HEAP * commonest))
      return values.findIndex((value) => Math.floor(value) === day);
  }
  return -1;
}
