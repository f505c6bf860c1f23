import { cached, InputError } from '#common';
import { Cells, type RawTable } from './cells.js';
import { dateColumn, holdsDates } from './dates.js';
import { settleDecimalMark } from './decimal-mark.js';
import { factorColumn } from './factor-column.js';
import { exactNumeral, fold, labelOf, nameKey, quoted, quotedList, truthOf } from './labels.js';
import { declaredMissing, looksMissing } from './missing.js';
import { parseNumeral } from './numerals.js';
import { numbersOf, numericColumn } from './numeric-column.js';
import type { Column, ColumnReading, Origin, TableOptions } from './table.js';

/** A number with a unit or a sign, or a date: `56%`, `$5`, `12 kg`, `2020-01-31`. */
const MEASUREMENT = /^[<>≤≥~$€£ −-]*\d[\d.,:/ -]*(?:%|[$€£]|[\p{L}/°]{1,8})?$/u;
const MOST_MEASUREMENTS_AS_LEVELS = 12;
const SPREADSHEET_ERROR = /^#(?:DIV\/0!|VALUE!|REF!|NAME\?|NUM!|UNCALCULATED|#+)$/;

/** As in R, yes and no are a factor's labels. So is F without T. */
function spellsLogical(words: string[]): boolean {
  return words.includes('true') || words.includes('false') || (words.includes('t') && words.includes('f'));
}

/** Whether reading the column's numerals as numbers would make one of two that are spelt differently. */
function wouldMerge(cells: Cells, table: RawTable): boolean {
  const names = new Map<number, string>();
  for (const value of new Set(cells.numbers.subarray(0, cells.length))) names.set(value, labelOf(value));
  return cells.texts.some((text) => {
    const value = exactNumeral(text)?.value;
    if (value === undefined) return parseNumeral(text) !== undefined;
    const name = nameKey(text, table.delimiter !== undefined);
    return cached(names, value, () => name) !== name;
  });
}

/** A column of labels is read like any other, so that its numbers sort as numbers, unless that would merge two. */
function settleLabels(cells: Cells, table: RawTable): Cells {
  if (!cells.mayHoldNames || cells.request.isIdentifier || !cells.textCodes || cells.dates > 0) return cells;
  const request = {
    ...cells.request,
    asLabels: false,
    type: wouldMerge(cells, table) ? ('factor' as const) : undefined,
  };
  const settled = new Cells(request, cells.header, cells.length);
  settled.notes.push(...cells.notes);
  for (let row = 0; row < cells.length; row++) settled.add(cells.texts[cells.textCodes[row] - 1] ?? cells.numbers[row]);
  return settled;
}

function inferType(cells: Cells, origin: Origin): Column['type'] {
  const { name, missing, isIdentifier } = cells.request;
  const isDeclared = declaredMissing(missing);
  if (isIdentifier && cells.dates === 0) return cells.texts.every(looksMissing) ? 'number' : 'factor';
  if (holdsDates(cells)) return 'date';
  const words = cells.texts.filter((text) => !isDeclared(text) && !looksMissing(text));
  if (words.length === 0) return 'number';
  const numbers = numbersOf(cells);
  const first = numbers.find((value) => !Number.isNaN(value));
  const truths = words.every((word) => truthOf(word) !== undefined);
  if (first !== undefined) {
    // One number among several labels is a label too, as in 0, 1-3, 4+. Otherwise the text is astray.
    const varies = numbers.some((value) => value !== first && !Number.isNaN(value));
    if (varies || truths || words.length === 1) return 'number';
  } else if (truths && spellsLogical(words.map(fold))) {
    return 'logical';
  }
  const broken = words.find((word) => SPREADSHEET_ERROR.test(word));
  if (broken ?? words.filter((word) => MEASUREMENT.test(word)).length > MOST_MEASUREMENTS_AS_LEVELS) {
    const text = broken ?? words[0];
    const place = origin.describeRow(cells.textCodes?.indexOf(cells.texts.indexOf(text) + 1) ?? 0);
    const fault = broken
      ? "a spreadsheet's error. Correct the cell."
      : `and many like it. Write plain numbers, or declare \`variables.${name}.levels\` if they are categories.`;
    throw new InputError('not-a-number', `${place}: column "${name}" holds ${quoted(text)}, ${fault}`, {
      variable: name,
    });
  }
  return 'factor';
}

/** It is finite only if no value is missing or infinite. Adding in pairs keeps the processor busy. */
function totalOf(values: Float64Array): number {
  let total = values.length % 2 === 1 ? values[0] : 0;
  for (let row = values.length - 1; row > 0; row -= 2) total += values[row] + values[row - 1];
  return total;
}

/** It also refuses infinite values, since it passes over every row anyway. */
function countMissing(column: Column, name: string, origin: Origin): number {
  let missing = 0;
  if (column.type === 'factor') {
    const { codes } = column;
    for (let row = 0; row < codes.length; row++) if (codes[row] < 0) missing++;
    return missing;
  }
  const { values } = column;
  if (Number.isFinite(totalOf(values))) return 0;
  for (let row = 0; row < values.length; row++) {
    if (Number.isFinite(values[row])) continue;
    if (!Number.isNaN(values[row])) {
      const message = `${origin.describeRow(row)}: column "${name}" is infinite. Correct it, or leave it empty.`;
      throw new InputError('not-finite', message, { variable: name });
    }
    missing++;
  }
  return missing;
}

/** Gives a column its type, as requested or as its cells show. */
export function readColumn(raw: Cells, table: RawTable, options: TableOptions): ColumnReading {
  const cells = settleLabels(raw, table);
  const { name } = cells.request;
  const notes = [...cells.notes, ...settleDecimalMark(cells, table, options.decimal)];
  const type = cells.request.type ?? inferType(cells, table);
  if (cells.dates > 0 && type !== 'date') {
    const message = `${table.source}: column "${name}" holds dates, but the internal study has ${type === 'number' ? 'numbers' : 'true or false'} there.`;
    throw new InputError('date-column', message, { variable: name });
  }
  let column: Column;
  if (type === 'factor') column = factorColumn(cells, table, notes);
  else column = type === 'date' ? dateColumn(cells, table, options, notes) : numericColumn(cells, type, table);
  if (type === 'number') {
    const isDeclared = declaredMissing(cells.request.missing);
    const words = cells.texts.filter((text) => truthOf(text) !== undefined && !isDeclared(text));
    if (words.length > 0) notes.push(`read ${quotedList(words)} as 1 or 0`);
  }
  const { header, period } = cells;
  return { name, header, column, missing: countMissing(column, name, table), notes, ...(period && { period }) };
}
