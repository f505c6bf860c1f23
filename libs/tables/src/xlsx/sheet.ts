import type { Attributes, XmlHandlers } from './archive.js';
import { unescapeText, type Workbook } from './workbook.js';

/** Stands for any date or time, since none can be used. */
export const DATE = Symbol('date');

export type CellValue = string | number | boolean | typeof DATE;

/** A row's filled cells by column, from 0. */
export type Row = Map<number, CellValue>;

/** The column of a reference such as `AB12`. */
function columnOf(reference: string): number {
  let column = 0;
  for (let at = 0; reference.charCodeAt(at) > 64; at++) column = column * 26 + (reference.charCodeAt(at) & 31);
  return column - 1;
}

/** The first and last column and row of a range such as `A2:B5`. */
export function cornersOf(range: string): { columns: number[]; rows: number[] } {
  const corners = range.split(':');
  return { columns: corners.map(columnOf), rows: corners.map((corner) => Number(corner.replace(/\D/g, ''))) };
}

function valueOf({ t: type = 'n', s: style = '0' }: Attributes, text: string, workbook: Workbook): CellValue {
  if (type === 'b') return text === '1' || text === 'true';
  if (type === 'd' || (type === 'n' && workbook.dateStyles[Number(style)])) return DATE;
  if (type === 'n') return Number.isNaN(Number(text)) ? text : Number(text);
  if (type !== 's') return unescapeText(text).trim();
  const shared = workbook.strings.at(Number(text));
  if (shared === undefined) throw new Error('a cell refers to a text that is not there');
  return shared.trim();
}

/** Handlers for a sheet's XML that pass on each row that is not empty, with its number. */
export function rowHandlers(
  workbook: Workbook,
  onRow: (row: Row, rowNumber: number) => void,
  onMerge?: (range: string) => void,
): XmlHandlers {
  let row: Row = new Map();
  let rowNumber = 0;
  let column = -1;
  let cell: Attributes = {};
  let text = '';
  let inValue = false;
  let inPhonetics = false;
  let hasFormula = false;
  return {
    open(tag, attributes) {
      inValue = (tag === 'v' || tag === 't') && !inPhonetics;
      if (tag === 'c') {
        cell = attributes();
        column = cell.r ? columnOf(cell.r) : column + 1;
        text = '';
        hasFormula = false;
      } else if (tag === 'row') {
        row = new Map();
        rowNumber = Number(attributes().r ?? rowNumber + 1);
        column = -1;
      } else if (tag === 'f') hasFormula = true;
      else if (tag === 'rPh') inPhonetics = true;
      else if (tag === 'mergeCell') onMerge?.(attributes().ref ?? '');
    },
    text(piece) {
      if (inValue) text += piece;
    },
    close(tag) {
      inValue = false;
      if (tag === 'c') {
        // A program may write a formula without its result, which must not pass for a missing value.
        const empty = hasFormula && cell.t !== 'str' ? '#UNCALCULATED' : '';
        const value = text === '' ? empty : valueOf(cell, text, workbook);
        if (value !== '') row.set(column, value);
      } else if (tag === 'row' && row.size > 0) onRow(row, rowNumber);
      else if (tag === 'rPh') inPhonetics = false;
    },
  };
}
