import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { decompress } from 'fzstd';
import {
  parquetMetadataAsync,
  parquetScan,
  parquetSchema,
  snappyUncompress,
  type AsyncBuffer,
  type Compressors,
} from 'hyparquet';
import { LIMITS } from '#common';
import { Cells, checkCellCount, type RawTable } from './cells.js';
import type { DataFile } from './data-file.js';
import { locateColumns } from './header.js';
import type { ColumnRequest } from './table.js';

function decompressors(file: DataFile): Compressors {
  const bounded =
    (unpack: (input: Uint8Array, length: number) => Uint8Array) =>
    (input: Uint8Array, length: number): Uint8Array => {
      file.checkExpansion(input.length, length, LIMITS.unpackedPartBytes);
      return unpack(input, length);
    };
  return {
    GZIP: bounded((input, length) => gunzipSync(input, { maxOutputLength: length + 1 })),
    BROTLI: bounded((input, length) => brotliDecompressSync(input, { maxOutputLength: length + 1 })),
    ZSTD: bounded((input, length) => decompress(input, new Uint8Array(length))),
    SNAPPY: bounded((input, length) => {
      const output = new Uint8Array(length);
      snappyUncompress(input, output);
      return output;
    }),
  };
}

/** The decimal that a single-precision number stands for, so that 0.1 equals 0.1 as it would in a CSV file. */
function widened(value: unknown): unknown {
  if (typeof value !== 'number') return value;
  for (let digits = 6; digits <= 9; digits++) {
    const decimal = Number(value.toPrecision(digits));
    if (Math.fround(decimal) === value) return decimal;
  }
  return value;
}

export async function readParquet(file: DataFile, requests: ColumnRequest[]): Promise<RawTable> {
  const source = file.path;
  const bytes: AsyncBuffer = { byteLength: file.size, slice: (start, end = file.size) => file.slice(start, end) };
  const metadata = await parquetMetadataAsync(bytes);
  const fields = parquetSchema(metadata).children.map(({ element }) => element);
  const header = fields.map(({ name }) => name.trim());
  const chosen = locateColumns(header, requests, source).map((position) => fields[position]);
  const rowCount = metadata.row_groups.reduce((sum, group) => sum + Number(group.num_rows), 0);
  checkCellCount(source, rowCount, requests.length);
  // A few bytes can stand for a run of any length.
  file.checkExpansion(file.size, rowCount * Float64Array.BYTES_PER_ELEMENT, LIMITS.fileBytes);

  const names = chosen.map(({ name }) => name);
  const scan = await parquetScan({ file: bytes, metadata, columns: names, compressors: decompressors(file) });
  const columns = requests.map((request, index) => new Cells(request, names[index].trim(), rowCount));
  for (const range of scan.ranges) {
    if (range.rowStart > 0) file.report(range.rowStart / rowCount);
    for (const [index, cells] of columns.entries()) {
      const isSingle = chosen[index].type === 'FLOAT';
      for (const value of await scan.readColumn({ column: names[index], ...range })) {
        cells.add(isSingle ? widened(value) : value);
      }
    }
  }
  if (columns.some(({ length }) => length !== rowCount)) throw new Error('its columns differ in length');
  const describeRow = (index: number): string => `${source}, row ${index + 1}`;
  return { source, header, rowCount, columns, notes: ['Parquet'], describeRow };
}
