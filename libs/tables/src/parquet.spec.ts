import { brotliCompressSync, gzipSync } from 'node:zlib';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { describe, expect, it } from 'vitest';
import { read } from './testing/files.js';

const columnData = [
  { name: 'Age', type: 'INT64', data: [61n, null, 70n] },
  { name: 'dose', type: 'FLOAT', data: [0.1, 99.9, NaN] },
  { name: 'exact', type: 'DOUBLE', data: [Math.PI, -1e-300, 0] },
  { name: 'sex', type: 'STRING', data: ['F', 'M', null] },
  { name: 'dead', type: 'BOOLEAN', data: [true, false, true] },
  { name: 'seen', type: 'TIMESTAMP', data: [new Date(0), new Date(1), new Date(2)] },
];
const expected = {
  age: [61, null, 70],
  dose: [0.1, 99.9, null],
  exact: [Math.PI, -1e-300, 0],
  sex: ['F', 'M', null],
  dead: [true, false, true],
};

/** A Zstandard frame of one raw block, for fewer than 256 bytes. */
const zstdFrame = (bytes) =>
  Uint8Array.of(0x28, 0xb5, 0x2f, 0xfd, 0x20, bytes.length, (bytes.length << 3) | 1, bytes.length >> 5, 0, ...bytes);
const compressors = { GZIP: gzipSync, BROTLI: brotliCompressSync, ZSTD: zstdFrame };
const fileWith = (options) => Buffer.from(parquetWriteBuffer({ columnData, rowGroupSize: 2, compressors, ...options }));

describe('a Parquet file', () => {
  it.each(['UNCOMPRESSED', 'SNAPPY', 'GZIP', 'BROTLI', 'ZSTD'])('is read across row groups with %s', async (codec) => {
    expect(await read(fileWith({ codec }), Object.keys(expected))).toEqual(expected);
  });

  it('is refused for a date, an unknown column or damage', async () => {
    await expect(read(fileWith(), ['seen'])).rejects.toMatchObject({ code: 'date-column' });
    await expect(read(fileWith(), ['dos'])).rejects.toThrow('Did you mean "dose"?');
    await expect(read(fileWith().subarray(0, 300), ['dose'])).rejects.toMatchObject({ code: 'damaged-file' });
  });
});
