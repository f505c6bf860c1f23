import { InputError, LIMITS, suggestion } from '#common';
import type { ReadOptions } from '#protocol';
import { Cells, checkCellCount, type RawTable } from '../cells.js';
import type { DataFile } from '../data-file.js';
import { findHeader, HEADER_SEARCH_ROWS, locateColumns } from '../header.js';
import { LAST_ROWS, refuseSummaryRows } from '../summary-rows.js';
import { fold, labelOf, quoted, quotedList } from '../labels.js';
import type { ColumnRequest } from '../table.js';
import { Archive } from './archive.js';
import { cornersOf, rowHandlers, TIME, type Row } from './sheet.js';
import { readWorkbook, type Sheet, type Workbook } from './workbook.js';

interface Candidate {
  sheet: Sheet;
  header: string[];
  headerRow: number;
  /** The first filled cell of each of the first rows below the header. */
  firstCells: string[];
  score: number;
}

function textsOf(row: Row): string[] {
  const texts: string[] = [];
  for (const [column, value] of row)
    texts[Math.min(column, LIMITS.columns)] = value === TIME || value instanceof Date ? '' : labelOf(value);
  return Array.from(texts, (text) => text ?? '');
}

const firstFilled = (texts: string[]): string => texts.find((text) => text !== '') ?? '';

function namedSheet(sheets: Sheet[], wanted: string | number, path: string): Sheet {
  const named = sheets.find(({ name }) => fold(name) === fold(String(wanted)));
  const sheet = named ?? (typeof wanted === 'number' ? sheets[wanted - 1] : undefined);
  if (sheet) return sheet;
  const names = sheets.map(({ name }) => name);
  throw new InputError('unknown-sheet', `${path} has no sheet "${wanted}". ${suggestion(String(wanted), names)}`);
}

class WorkbookReader {
  constructor(
    private readonly file: DataFile,
    private readonly archive: Archive,
    private readonly workbook: Workbook,
    private readonly requests: ColumnRequest[],
  ) {}

  /** The sheet that is asked for, or else the only one that has the requested columns. */
  async choose({ sheet: wanted, skip = 0 }: ReadOptions): Promise<Candidate> {
    const { sheets } = this.workbook;
    const { path } = this.file;
    const open = wanted === undefined ? sheets.filter(({ hidden }) => !hidden) : [namedSheet(sheets, wanted, path)];
    const candidates: Candidate[] = [];
    for (const sheet of open) candidates.push(await this.survey(sheet, skip));
    const complete = candidates.filter(({ score }) => score >= this.requests.length).map(({ sheet }) => sheet.name);
    if (complete.length > 1) {
      const message = `${path}: the sheets ${quotedList(complete)} all have the columns in use. Choose one with \`read: { sheet: ${quoted(complete[0])} }\`.`;
      throw new InputError('ambiguous-sheet', message);
    }
    const best = candidates.sort((a, b) => b.score - a.score).at(0);
    if (!best?.score) throw new InputError('no-rows', `${path} is empty.`);
    return best;
  }

  async read({ sheet, header, headerRow, firstCells }: Candidate): Promise<RawTable> {
    const source = `${this.file.path}, sheet ${quoted(sheet.name)}`;
    const positions = locateColumns(header, this.requests, source);
    const columns = this.requests.map((request, index) => new Cells(request, header[positions[index]]));
    const rowNumbers: number[] = [];
    const last: Row[] = [];
    const onRow = (row: Row, rowNumber: number): void => {
      if (rowNumber <= headerRow) return;
      rowNumbers.push(rowNumber);
      if (last.push(row) > LAST_ROWS) last.shift();
      for (const [index, cells] of columns.entries()) {
        const value = row.get(positions[index]);
        if (value === TIME) {
          const message = `${source}, row ${rowNumber}: column "${cells.request.name}" holds a time with no date. Write a number, such as minutes, or a label formatted as text.`;
          throw new InputError('date-column', message, { variable: cells.request.name });
        }
        cells.add(value);
      }
    };
    // All but the first row of a merged cell would pass for missing.
    const onMerge = (range: string): void => {
      const {
        columns: [left, right],
        rows: [top, bottom],
      } = cornersOf(range);
      const variable = this.requests.find((_, index) => positions[index] >= left && positions[index] <= right)?.name;
      if (variable === undefined || top <= headerRow || bottom === top || top >= (rowNumbers.at(-1) ?? 0)) return;
      const message = `${source}, row ${top}: column "${variable}" has a cell merged over several rows. Unmerge it, and fill each row.`;
      throw new InputError('merged-cells', message, { variable });
    };
    const handlers = rowHandlers(this.workbook, onRow, onMerge);
    const shouldStop = (fraction: number): boolean => {
      checkCellCount(source, rowNumbers.length, columns.length);
      if (fraction < 1) this.file.report(fraction);
      return false;
    };
    await this.archive.parse(sheet.part, { ...handlers, shouldStop }, LIMITS.fileBytes);

    const describeRow = (index: number): string => `${source}, row ${rowNumbers[index]}`;
    refuseSummaryRows(
      last.map((row) => firstFilled(textsOf(row))),
      firstCells,
      rowNumbers.length,
      describeRow,
    );
    const notes = ['xlsx', ...(headerRow > 1 ? [`header in row ${headerRow}`] : [])];
    return { source, header, rowCount: rowNumbers.length, columns, notes, describeRow };
  }

  private async survey(sheet: Sheet, skip: number): Promise<Candidate> {
    const rows: string[][] = [];
    const rowNumbers: number[] = [];
    const shouldStop = (): boolean => rows.length === HEADER_SEARCH_ROWS;
    const handlers = rowHandlers(this.workbook, (row, rowNumber) => {
      if (rowNumber <= skip || shouldStop()) return;
      rows.push(textsOf(row));
      rowNumbers.push(rowNumber);
    });
    await this.archive.parse(sheet.part, { ...handlers, shouldStop }, LIMITS.fileBytes);
    const { index, score } = findHeader(rows, this.requests);
    const firstCells = rows.slice(index + 1).map(firstFilled);
    return { sheet, header: rows[index], headerRow: rowNumbers[index], firstCells, score };
  }
}

/** Streams one sheet of a workbook, keeping only the requested columns. */
export function readXlsx(file: DataFile, requests: ColumnRequest[], options: ReadOptions): Promise<RawTable> {
  return Archive.with(file, async (archive) => {
    const workbook = await readWorkbook(archive);
    if (!workbook) {
      const message = `${file.path} is a zip file but not an xlsx workbook. Unpack it, or save it as xlsx or CSV.`;
      throw new InputError('unsupported-format', message);
    }
    const reader = new WorkbookReader(file, archive, workbook, requests);
    return reader.read(await reader.choose(options));
  });
}
