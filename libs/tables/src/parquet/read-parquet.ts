import { parquetMetadataAsync, parquetSchema, type DecodedArray, type RowGroup, type SchemaTree } from 'hyparquet';
import { InputError, LIMITS } from '#common';
import { Cells, checkCellCount, type RawTable } from '../cells.js';
import type { DataFile } from '../data-file.js';
import { locateColumns } from '../header.js';
import { widened } from '../numerals.js';
import type { ColumnRequest } from '../table.js';
import { Decoder, type Chunk } from './decoder.js';
import { checkPages } from './pages.js';

async function readChunk(file: DataFile, group: RowGroup, root: SchemaTree, field: SchemaTree): Promise<Chunk> {
  const stored = group.columns.find(({ meta_data }) => meta_data?.path_in_schema[0] === field.element.name);
  if (!stored?.meta_data || stored.file_path) throw new Error(`column "${field.element.name}" is not in it`);
  const { codec, type, dictionary_page_offset, data_page_offset, total_compressed_size } = stored.meta_data;
  if (codec === 'LZO') {
    throw new InputError(
      'unsupported-format',
      `${file.path} is compressed with LZO. Write it with Snappy or Zstandard.`,
    );
  }
  const start = Number(dictionary_page_offset || data_page_offset);
  const bytes = new Uint8Array(await file.slice(start, start + Number(total_compressed_size)));
  const rows = Number(group.num_rows);
  const schemaPath = [{ ...root, children: [field] }, field];
  return { bytes, rows, codec, type, schemaPath, unpackedBytes: checkPages(file, bytes, rows) };
}

function addPages(cells: Cells, pages: DecodedArray[], isSingle: boolean): void {
  for (const page of pages) {
    for (const value of page) {
      // A missing value is null. This one was looked up beyond its dictionary, or its page ended early.
      if (value === undefined) throw new Error('a page lacks some of its values');
      cells.add(isSingle && typeof value === 'number' ? widened(value) : value);
    }
  }
}

export async function readParquet(file: DataFile, requests: ColumnRequest[]): Promise<RawTable> {
  const source = file.path;
  const metadata = await parquetMetadataAsync({
    byteLength: file.size,
    slice: (start, end = file.size) => file.slice(start, end),
  });
  const root = parquetSchema(metadata);
  const header = root.children.map(({ element }) => element.name.trim());
  const fields = locateColumns(header, requests, source).map((position) => root.children[position]);
  const nested = fields.findIndex(
    ({ children, element }) => children.length > 0 || element.repetition_type === 'REPEATED',
  );
  if (nested >= 0) {
    const variable = requests[nested].name;
    const message = `${source}: column "${variable}" holds lists or records. Give it one value in each row.`;
    throw new InputError('unsupported-column', message, { variable });
  }
  const groups = metadata.row_groups.filter(({ num_rows }) => num_rows > 0);
  const rowCount = groups.reduce((sum, group) => sum + Number(group.num_rows), 0);
  if (rowCount !== Number(metadata.num_rows)) throw new Error('its counts of rows disagree');
  checkCellCount(source, rowCount, requests.length);
  // A few bytes can stand for a run of any length.
  file.checkExpansion(file.size, rowCount * Float64Array.BYTES_PER_ELEMENT, LIMITS.fileBytes);

  const columns = requests.map((request, index) => new Cells(request, fields[index].element.name.trim(), rowCount));
  const decoder = new Decoder();
  try {
    let rowsRead = 0;
    for (const group of groups) {
      if (rowsRead > 0) file.report(rowsRead / rowCount);
      rowsRead += Number(group.num_rows);
      for (const [index, field] of fields.entries()) {
        const pages = await decoder.decode(await readChunk(file, group, root, field));
        addPages(columns[index], pages, field.element.type === 'FLOAT');
      }
      if (columns.some(({ length }) => length !== rowsRead)) throw new Error('its columns differ in length');
    }
  } finally {
    decoder.close();
  }
  const describeRow = (index: number): string => `${source}, row ${index + 1}`;
  return { source, header, rowCount, columns, notes: ['Parquet'], describeRow };
}
