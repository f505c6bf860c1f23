import { isUtf8 } from 'node:buffer';
import { InputError, LIMITS, within } from '#common';
import type { ReadOptions } from '#protocol';
import { Cells, checkCellCount, type RawTable } from '../cells.js';
import { peek, type DataFile } from '../data-file.js';
import { narrowed, decodeNarrow } from '../encoding.js';
import { locateColumns } from '../header.js';
import { LAST_ROWS, refuseSummaryRows } from '../summary-rows.js';
import type { ColumnRequest } from '../table.js';
import { ColumnSink } from './column-sink.js';
import { DELIMITER_NAMES, findLayout, type Layout } from './layout.js';
import { mostCells, RecordScanner } from './records.js';

const HEAD_BYTES = 2 ** 20;

/** Gathers the requested cells of the records below the header, and refuses a record of the wrong shape. */
class RowReader {
  rowCount = 0;
  readonly sinks: ColumnSink[];
  /** Each row at which the count of lines runs further ahead of the count of rows, and by how much. */
  readonly jumps: { row: number; ahead: number }[] = [];
  private ahead = 0;
  private readonly scanner: RecordScanner;
  /** Where the first filled cell of each of the last rows lies, as a ring. */
  private readonly labels = Array.from({ length: LAST_ROWS }, () => ({
    bytes: Buffer.of() as Buffer,
    start: 0,
    end: 0,
  }));

  constructor(
    source: string,
    private readonly layout: Layout,
    requests: ColumnRequest[],
    capacity?: number,
  ) {
    const { header, delimiter, startLine } = layout;
    this.scanner = new RecordScanner(delimiter.charCodeAt(0), startLine, capacity);
    this.sinks = locateColumns(header, requests, source).map(
      (position, index) => new ColumnSink(new Cells(requests[index], header[position]), this.scanner, position),
    );
  }

  read(chunk: Buffer, last: boolean): void {
    const { scanner, sinks, labels } = this;
    scanner.feed(chunk);
    while (scanner.next(last)) {
      if (!scanner.malformed && scanner.isBlankFrom(0)) continue;
      if (scanner.malformed || !this.hasRightWidth()) this.refuseShape();
      if (scanner.line - this.rowCount !== this.ahead) {
        this.ahead = scanner.line - this.rowCount;
        this.jumps.push({ row: this.rowCount, ahead: this.ahead });
      }
      for (let column = 0; column < sinks.length; column++) sinks[column].take();
      let filled = 0;
      while (scanner.starts[filled] === scanner.ends[filled] && filled < scanner.width - 1) filled++;
      const label = labels[this.rowCount++ % LAST_ROWS];
      label.bytes = scanner.bytes;
      label.start = scanner.starts[filled];
      label.end = scanner.ends[filled];
    }
    if (scanner.bytes.length - scanner.position > LIMITS.rowBytes) {
      const fault = `the row is longer than the limit of ${LIMITS.rowBytes / 2 ** 20} MiB. Is a quote left open?`;
      throw new InputError('row-too-long', `line ${scanner.nextLine}: ${fault}`);
    }
  }

  /** Makes room for this many times the rows so far, since growing by steps copies every column again and again. */
  expect(multiple: number): void {
    const rows = Math.min(1.05 * multiple * this.rowCount, LIMITS.cells / this.sinks.length);
    for (const { cells } of this.sinks) cells.reserve(Math.ceil(rows));
  }

  lastLabels(): string[] {
    const count = Math.min(LAST_ROWS, this.rowCount);
    return Array.from({ length: count }, (_, k) => {
      const { bytes, start, end } = this.labels[(this.rowCount - count + k) % LAST_ROWS];
      return decodeNarrow(bytes.subarray(start, end));
    });
  }

  private hasRightWidth(): boolean {
    const { scanner } = this;
    const { header, namedWidth, usualWidth } = this.layout;
    if (scanner.width === usualWidth) return scanner.isBlankFrom(header.length);
    // Only empty cells at the end may come and go. A row that lost a cell would have one under the last name.
    const inRange = scanner.width >= namedWidth && scanner.width <= Math.max(header.length, usualWidth);
    return inRange && scanner.isBlankFrom(namedWidth) && !scanner.isBlankFrom(namedWidth - 1);
  }

  private refuseShape(): never {
    const { width, line, malformed } = this.scanner;
    const { header, usualWidth, delimiter } = this.layout;
    const place = `row ${this.rowCount + 1} (line ${line})`;
    if (malformed) {
      const fault =
        'a quoted cell is not closed, or has text after its closing quote. Write a quote inside one as "", as write.csv() does.';
      throw new InputError('malformed-quote', `${place}: ${fault}`);
    }
    const [others, expected] =
      width === header.length ? ['most rows have', usualWidth] : ['the header has', header.length];
    const remedy =
      width > expected
        ? `Put quotes around a cell that holds ${JSON.stringify(delimiter)}.`
        : 'Complete the row, or remove it if it is a note.';
    const fault = `the row has ${width} ${width === 1 ? 'cell' : 'cells'} but ${others} ${expected} columns.`;
    const rowNames =
      this.rowCount === 0 && width === expected + 1
        ? " If the first is R's row name, write with row.names = FALSE."
        : '';
    throw new InputError('ragged-row', `${place}: ${fault} ${remedy}${rowNames}`);
  }
}

function rowDescriber(source: string, jumps: RowReader['jumps']): RawTable['describeRow'] {
  return (index) => {
    const line = index + (jumps.findLast(({ row }) => row <= index)?.ahead ?? 0);
    return `${source}, row ${index + 1} (line ${line})`;
  };
}

/** Streams delimited text, keeping only the requested columns. */
export async function readCsv(
  { path: source, size }: DataFile,
  bytes: AsyncIterable<Buffer>,
  requests: ColumnRequest[],
  options: ReadOptions,
): Promise<RawTable> {
  const { chunks: narrow, encoding } = await narrowed(bytes, options.encoding);
  const [head, chunks] = await peek(narrow, HEAD_BYTES);
  if (head.subarray(0, 1024).filter((byte) => byte === 0).length > 2) {
    throw new InputError('unsupported-format', `${source} is not a table in CSV, xlsx or Parquet. Export it as CSV.`);
  }
  const isWhole = head.length < HEAD_BYTES;
  const layout = findLayout(source, head, isWhole, requests, options);
  const reader = new RowReader(source, layout, requests, isWhole ? mostCells(head, layout.delimiter) + 1 : undefined);
  let start = layout.start;
  for await (const chunk of chunks) {
    within(source, () => reader.read(chunk.subarray(start), false));
    checkCellCount(source, reader.rowCount, requests.length);
    if (start > 0) reader.expect(size / chunk.length);
    start = 0;
  }
  within(source, () => reader.read(Buffer.alloc(0), true));

  const { delimiter, header, headerLine } = layout;
  const describeRow = rowDescriber(source, reader.jumps);
  const columns = reader.sinks.map(({ cells }) => cells);
  refuseSummaryRows(reader.lastLabels(), layout.firstCells, reader.rowCount, describeRow);
  const notes = [
    `separated by ${DELIMITER_NAMES.get(delimiter) ?? JSON.stringify(delimiter)}`,
    ...(encoding ? [encoding] : isUtf8(head.subarray(0, head.lastIndexOf('\n') + 1)) ? [] : ['Windows-1252']),
    ...(headerLine > 1 ? [`header on line ${headerLine}`] : []),
  ];
  return { source, header, rowCount: reader.rowCount, columns, delimiter, notes, describeRow };
}
