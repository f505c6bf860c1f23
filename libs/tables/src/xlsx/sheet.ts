import { DAY_MS } from '../labels.js';
import type { Attributes, XmlHandlers } from './archive.js';
import { unescapeText, type Workbook } from './workbook.js';

/** Stands for a time of day or a length of time, whose unit the file does not give. */
export const TIME = Symbol('time');
export type CellValue = string | number | boolean | Date | typeof TIME;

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
  const shown = type === 'n' && !Number.isNaN(Number(text)) ? workbook.dateStyles[Number(style)] : undefined;
  if (shown === 'time') return TIME;
  // Excel counts a 29 February 1900 that never was.
  const serial = Number(text) + (workbook.from1904 ? 1462 : Number(text) < 60 ? 1 : 0);
  if (shown === 'date') return new Date(Math.round((serial - 25_569) * DAY_MS));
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
  let earlier = '';
  let inValue = false;
  let inlineLast = false;
  let inPhonetics = false;
  let hasFormula = false;
  return {
    open(tag, attributes) {
      inValue = (tag === 'v' || tag === 't') && !inPhonetics;
      if (tag === 'c') {
        cell = attributes();
        column = cell.r ? columnOf(cell.r) : column + 1;
        text = '';
        earlier = '';
        hasFormula = false;
      } else if (tag === 'row') {
        row = new Map();
        rowNumber = Number(attributes().r ?? rowNumber + 1);
        column = -1;
      } else if (tag === 'is' || tag === 'v') {
        // Some programs write a cell's value twice, in <v> and in <is>.
        [earlier, text, inlineLast] = [text, '', tag === 'is'];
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
        // The cell's type says which of the two counts.
        const [inline, stored] = inlineLast ? [text, earlier] : [earlier, text];
        const content = cell.t === 'inlineStr' ? inline || stored : stored || inline;
        const value = content === '' ? empty : valueOf(stored === '' ? { t: 'str' } : cell, content, workbook);
        if (value !== '') row.set(column, value);
      } else if (tag === 'row' && row.size > 0) onRow(row, rowNumber);
      else if (tag === 'rPh') inPhonetics = false;
    },
  };
}
