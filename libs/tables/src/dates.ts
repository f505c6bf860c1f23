// Dates become days since 1 January 1970, as in R, whatever the file made of them.
import { InputError } from '#common';
import type { ReadOptions } from '#protocol';
import type { Cells, RawTable } from './cells.js';
import { dateText, DAY_MS, labelOf, MOST_DAYS, quoted } from './labels.js';
import { declaredMissing, looksMissing } from './missing.js';
import { numbersOf } from './numeric-column.js';
import { placeholderRow } from './placeholder-dates.js';
import type { NumericColumn, TableOptions } from './table.js';

type Order = NonNullable<ReadOptions['dates']>;

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const TIME = String.raw`(?:[T :](?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d(?:\.\d+)?))? ?(?<half>[ap]m)? ?(?:Z|UTC|GMT|(?<zone>[+-]\d\d)(?::?(?<zoneMinute>\d\d))?|(?<zoneName>[a-z]{2,5}|[a-z]+(?:/[\w+-]+){1,2}))?)?`;
const YEAR = String.raw`(?<year>\d{4}|\d\d)`;
const FORMS = [
  String.raw`(?<year>\d{4})(?<mark>[-/.])(?<month>\d\d?)\k<mark>(?<day>\d\d?)`,
  String.raw`(?<first>\d\d?)(?<mark>[-/.])(?<other>\d\d?)\k<mark>${YEAR}`,
  String.raw`(?<day>\d\d?)\.?[-/ ]?(?<name>[a-z]{3,9})\.?[-/ ]?${YEAR}`,
  String.raw`(?<name>[a-z]{3,9})\.? (?<day>\d\d?),? (?<year>\d{4})`,
].map((form) => new RegExp(`^${form}${TIME}$`, 'i'));

type Parts = Record<string, string | undefined>;

function partsOf(text: string): Parts | undefined {
  const parts = FORMS.map((form) => form.exec(text)?.groups).find(Boolean);
  if (!parts?.name) return parts;
  const month = MONTHS.findIndex((name) => name.startsWith(parts.name.toLowerCase())) + 1;
  return month > 0 ? { ...parts, month: String(month) } : undefined;
}

/** NaN for a day that no calendar has. */
function dayNumber(year: number, month: number, day: number): number {
  const time = new Date(0);
  time.setUTCFullYear(year, month - 1, day);
  return time.getUTCMonth() === month - 1 && time.getUTCDate() === day ? time.getTime() / DAY_MS : NaN;
}

function daysOf(parts: Parts, order: Order | undefined, firstYear = 1969): number {
  const { first, other, hour = 0, minute = 0, second = 0, half, zone = '0', zoneMinute = 0 } = parts;
  const [day = parts.day, month = parts.month] = order === 'mdy' ? [other, first] : [first, other];
  const year =
    parts.year?.length === 2 ? firstYear + ((Number(parts.year) - (firstYear % 100) + 100) % 100) : Number(parts.year);
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  if (hours > 24 || Number(minute) > 59 || parts.zoneName) return NaN;
  const minutes = 60 * (hours - Number(zone)) + Number(minute) - (zone[0] === '-' ? -1 : 1) * Number(zoneMinute);
  return dayNumber(year, Number(month), Number(day)) + (minutes + Number(second) / 60) / 1440;
}

/** A date that can be read in one way only, such as 2015-01-31. */
export function parseDate(text: string): number | undefined {
  const parts = partsOf(text.trim());
  const days = parts && parts.first === undefined && parts.year?.length === 4 ? daysOf(parts, undefined) : NaN;
  return Number.isNaN(days) ? undefined : days;
}

/** 20150131 */
function compactDays(value: number): number {
  if (!Number.isInteger(value) || value < 10_000_101 || value > 99_991_231) return NaN;
  return dayNumber(Math.floor(value / 10_000), Math.floor(value / 100) % 100, value % 100);
}

function wordsOf(cells: Cells): string[] {
  const isDeclared = declaredMissing(cells.request.missing);
  return cells.texts.filter((text) => !isDeclared(text) && !looksMissing(text));
}

/** Whether most of a column is dates. The rest of it is then a fault, and no reason to read it as something else. */
export function holdsDates(cells: Cells): boolean {
  if (cells.dates > 0) return true;
  const words = wordsOf(cells).slice(0, 200);
  if (
    words.length > 0 &&
    words.filter((word) => partsOf(word)?.year?.length === 4 || !Number.isNaN(likelyDays(word))).length >
      words.length / 2
  )
    return true;
  const numbers = cells.numbers.subarray(0, Math.min(cells.length, 2000));
  const [dates, others] = [new Set<number>(), new Set<number>()];
  for (let row = 0; row < numbers.length && others.size < 5; row++) {
    const isDate = numbers[row] >= 19_000_101 && numbers[row] <= 21_001_231 && !Number.isNaN(compactDays(numbers[row]));
    if (!Number.isNaN(numbers[row])) (isDate ? dates : others).add(numbers[row]);
  }
  return dates.size > 1 && dates.size >= 10 * others.size;
}

function likelyDays(word: string): number {
  const parts = partsOf(word);
  return parts ? daysOf({ ...parts, zoneName: undefined }, Number(parts.other) > 12 ? 'mdy' : 'dmy') : NaN;
}

/** Only a number above 12 shows which comes first. */
function ordersShown(cells: Cells): Order[] {
  const parts = cells.texts.slice(0, 20_000).map(partsOf);
  const shows = (part: string): boolean => parts.some((one) => Number(one?.[part]) > 12);
  return [...(shows('first') ? (['dmy'] as const) : []), ...(shows('other') ? (['mdy'] as const) : [])];
}

/** Tells whether a date is one of those declared missing, however either is spelt. A day stands for all its hours. */
function declaredDates(codes: string[], order: Order | undefined): (days: number) => boolean {
  const declared = codes.flatMap((code) => {
    const parts = partsOf(code);
    if (!parts) return /^\d{8}$/.test(code) ? compactDays(Number(code)) : [];
    if (parts.year?.length !== 4) return [];
    const readings = new Set((order ? [order] : (['dmy', 'mdy'] as const)).map((one) => daysOf(parts, one)));
    readings.delete(NaN);
    return readings.size === 1 ? [...readings] : [];
  });
  return (days) => declared.some((one) => one === Math.floor(days) || Math.abs(one - days) * DAY_MS < 500);
}

export function dateColumn(cells: Cells, table: RawTable, options: TableOptions, notes: string[]): NumericColumn {
  const { request, texts, textCodes } = cells;
  const refuse = (code: string, row: number, text: string, fault: string): never => {
    const message = `${table.describeRow(row)}: column "${request.name}" holds ${quoted(text)}, ${fault}`;
    throw new InputError(code, message, { variable: request.name });
  };
  const refuseText = (code: string, text: string, fault: string): never =>
    refuse(code, textCodes?.indexOf(texts.indexOf(text) + 1) ?? 0, text, fault);
  const notADate = `which is not a date. Correct the cell; if it stands for an unknown date, list it under \`variables.${request.name}.missing\`.`;

  const words = wordsOf(cells);
  const unordered = words.find((word) => partsOf(word)?.first !== undefined);
  let order = options.dates;
  if (unordered !== undefined && !order) {
    const own = ordersShown(cells);
    const shown = own.length > 0 ? own : [...new Set(table.columns.flatMap(ordersShown))];
    if (shown.length !== 1) {
      const doubt =
        own.length > 1
          ? 'and its dates are day first in some rows and month first in others. Write them one way'
          : 'a date that could be day first or month first. Say which with `read: { dates: dmy }` or `read: { dates: mdy }`';
      refuseText('ambiguous-date', unordered, `${doubt}.`);
    }
    [order] = shown;
  }
  if (unordered !== undefined) notes.push(order === 'dmy' ? 'day first' : 'month first');

  const days = new Map<string, number>();
  for (const word of words) {
    const parts = partsOf(word);
    if (parts?.zoneName) {
      const fault = `whose time zone is given by a name, and one name can mean several zones. Write the times in UTC, or with an offset such as +01:00, as R's format(x, "%F %T%z") does; or write the days alone.`;
      refuseText('named-time-zone', word, fault);
    }
    const value = parts ? daysOf(parts, order, options.firstYear) : NaN;
    if (Number.isNaN(value)) refuseText('not-a-date', word, notADate);
    if (parts?.year?.length === 2 && options.firstYear === undefined && value > Date.now() / DAY_MS + 366) {
      refuseText(
        'ambiguous-date',
        word,
        'a date whose year could be in either century. Give the earliest year that the file can hold, as in `read: { firstYear: 1930 }`.',
      );
    }
    days.set(word, value);
  }

  const meanings = texts.map((text) => days.get(text) ?? NaN);
  const isDeclared = declaredDates(request.missing ?? [], order);
  const values = numbersOf(cells).map((value, row) => {
    let days = value;
    if (textCodes?.[row]) days = meanings[textCodes[row] - 1];
    // A code such as 9999 is not the day that is 9,999 after 1970.
    else if (cells.isDate?.[row]) days = cells.numbers[row];
    else if (!Number.isNaN(value)) {
      days = compactDays(value);
      if (Number.isNaN(days)) refuse('not-a-date', row, labelOf(value), notADate);
    }
    if (Math.abs(days) >= MOST_DAYS) refuse('not-a-date', row, labelOf(days), notADate);
    return request.missing && isDeclared(days) ? NaN : days;
  });

  // Columns that have an origin were looked at when their file was read.
  const row = options.placeholderDates === 'keep' || options.origin ? -1 : placeholderRow(values);
  if (row >= 0) {
    const day = dateText(Math.floor(values[row]));
    const fault = `which looks like a placeholder for an unknown date. Put the true date in its place, such as the end of follow-up, or list ${day} under \`variables.${request.name}.missing\`. If it is meant, say \`read: { placeholderDates: keep }\`.`;
    refuse('placeholder-date', row, day, fault);
  }
  return { type: 'date', values };
}
