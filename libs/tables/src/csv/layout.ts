import { InputError } from '#common';
import type { ReadOptions } from '#protocol';
import { findHeader, HEADER_SEARCH_ROWS } from '../header.js';
import type { ColumnRequest } from '../table.js';
import { mostCells, RecordScanner } from './records.js';

export const DELIMITER_NAMES = new Map([
  [',', 'commas'],
  [';', 'semicolons'],
  ['\t', 'tabs'],
  ['|', 'bars'],
  [' ', 'spaces'],
]);

export interface Layout {
  delimiter: string;
  header: string[];
  headerLine: number;
  /** The byte and line at which the rows start. */
  start: number;
  startLine: number;
  /** The header without the unnamed columns at its end. */
  namedWidth: number;
  /** How many cells most rows have. Some programs end the rows, or the header, with a delimiter. */
  usualWidth: number;
  /** The first cell of each of the first rows. */
  firstCells: string[];
}

interface SampleRow {
  cells: string[];
  line: number;
  end: number;
  nextLine: number;
  startsQuoted: boolean;
  malformed: boolean;
}

function sampleRows(head: Buffer, start: number, line: number, delimiter: string, whole: boolean): SampleRow[] {
  const scanner = new RecordScanner(delimiter.charCodeAt(0), line, mostCells(head, delimiter));
  scanner.feed(head);
  scanner.position = start;
  const rows: SampleRow[] = [];
  while (rows.length < HEADER_SEARCH_ROWS && scanner.next(whole)) {
    if (scanner.isBlankFrom(0)) continue;
    const cells = Array.from({ length: Math.min(scanner.width, scanner.starts.length) }, (_, at) => scanner.text(at));
    const { line, position, nextLine, malformed } = scanner;
    rows.push({ cells, line, end: position, nextLine, malformed, startsQuoted: scanner.isQuoted(0) });
  }
  return rows;
}

/** R's `write.table` starts each row with its name, and gives that column no cell in the header. */
function hasRowNames(rows: SampleRow[], headerWidth: number): boolean {
  return (
    rows.every(({ cells }) => cells.length === headerWidth + 1) &&
    rows.some(({ cells }) => cells[headerWidth] !== '') &&
    new Set(rows.map(({ cells }) => cells[0])).size === rows.length &&
    rows.every(({ cells, startsQuoted }, index) => startsQuoted || cells[0] === String(index + 1))
  );
}

/** Finds the delimiter and the header in the first bytes of a file: those that give the requested names. */
export function findLayout(
  source: string,
  head: Buffer,
  whole: boolean,
  requests: ColumnRequest[],
  { delimiter: setting, skip = 0 }: ReadOptions,
): Layout {
  const text = head.toString('latin1');
  let start = text.startsWith('\xEF\xBB\xBF') ? 3 : 0;
  const declared = /^"?sep=([^\r\n\w.+"-])"?[,;\t]*[\r\n]/i.exec(text.slice(start))?.[1];
  const skipped = Math.max(skip, declared ? 1 : 0);
  const lineEnd = /\r\n?|\n/g;
  for (let line = 0; line < skipped && start < text.length; line++) {
    start = lineEnd.test(text) ? lineEnd.lastIndex : text.length;
  }

  const given = setting ?? declared;
  const delimiters = given ? [given] : [...DELIMITER_NAMES.keys()];
  // All that never occur read the file alike, as a single column, which could not hold two of the names.
  const absent = delimiters.filter((delimiter) => !head.includes(delimiter));
  const tried = delimiters.filter(
    (delimiter) =>
      !absent.includes(delimiter) ||
      (delimiter === absent[0] && (requests.length < 2 || absent.length === delimiters.length || delimiter === ',')),
  );
  const candidates = tried.map((delimiter) => {
    const rows = sampleRows(head, start, skipped + 1, delimiter, whole);
    const cells = rows.map((row) => row.cells);
    return { delimiter, rows, ...findHeader(cells, requests) };
  });
  // Titles and labels have spaces too. They separate cells, as in R's `write.table`, only where nothing else can.
  const named = candidates.filter(({ score, rows, index }) => score >= 1 && !rows[index].malformed);
  const isSpaced = named[0]?.delimiter === ' ' && !named[0].rows[named[0].index].cells.includes('');
  const { delimiter, rows, index } = candidates
    .filter(({ delimiter }) => given || isSpaced || delimiter !== ' ')
    .reduce((best, next) => (next.score > best.score ? next : best));
  if (index < 0) {
    const fault = whole ? 'is empty' : `has no header in its first ${head.length} bytes`;
    throw new InputError('no-rows', `${source} ${fault}${skip > 0 ? ' after the lines of `read.skip`' : ''}.`);
  }

  const { cells: names, line, end, nextLine } = rows[index];
  const body = rows.slice(index + 1);
  const header = hasRowNames(body, names.length) ? ['', ...names] : names;
  const namedWidth = header.findLastIndex((name) => name !== '') + 1;
  const widths = body.map(({ cells }) => cells.length).filter((width) => width >= namedWidth);
  const isUsual = (width: number): boolean => 2 * widths.filter((other) => other === width).length > widths.length;
  const usualWidth = widths.find(isUsual) ?? header.length;
  const firstCells = body.map(({ cells }) => cells.find((cell) => cell !== '') ?? '');
  return { delimiter, header, headerLine: line, start: end, startLine: nextLine, namedWidth, usualWidth, firstCells };
}
