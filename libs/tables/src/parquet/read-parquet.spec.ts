import { brotliCompressSync, gzipSync } from 'node:zlib';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { describe, expect, it } from 'vitest';
import { read } from '../testing/files.js';

const columnData = [
  { name: 'Age', type: 'INT64', data: [61n, null, 70n] },
  { name: 'dose', type: 'FLOAT', data: [0.1, 99.9, NaN] },
  { name: 'exact', type: 'DOUBLE', data: [Math.PI, -1e-300, 0] },
  { name: 'sex', type: 'STRING', data: ['F', 'M', null] },
  { name: 'dead', type: 'BOOLEAN', data: [true, false, true] },
  { name: 'seen', type: 'TIMESTAMP', data: [new Date('2015-01-31'), new Date('1969-12-31T12:00Z'), null] },
];
const expected = {
  age: [61, null, 70],
  dose: [0.1, 99.9, null],
  exact: [Math.PI, -1e-300, 0],
  sex: ['F', 'M', null],
  dead: [true, false, true],
  seen: [16_466, -0.5, null],
};

/** A Zstandard frame of one raw block, for fewer than 256 bytes. */
const zstdFrame = (bytes) =>
  Uint8Array.of(0x28, 0xb5, 0x2f, 0xfd, 0x20, bytes.length, (bytes.length << 3) | 1, bytes.length >> 5, 0, ...bytes);
/** An LZ4 block of literals alone, and the same in Hadoop's frame. */
const lz4Block = (bytes) =>
  Uint8Array.of(...(bytes.length < 15 ? [bytes.length << 4] : [0xf0, bytes.length - 15]), ...bytes);
const hadoopFrame = (bytes) =>
  Uint8Array.of(0, 0, 0, bytes.length, 0, 0, 0, lz4Block(bytes).length, ...lz4Block(bytes));
const compressors = {
  GZIP: gzipSync,
  BROTLI: brotliCompressSync,
  ZSTD: zstdFrame,
  LZ4_RAW: lz4Block,
  LZ4: hadoopFrame,
};
const fileWith = (options) => Buffer.from(parquetWriteBuffer({ columnData, rowGroupSize: 2, compressors, ...options }));

/** x = 1.5, 2.5, from pyarrow with write_page_checksum=True. */
const CHECKSUMMED = Buffer.from(
  'UEFSMRUAFSwVLBXB8N7SAhwVBBUAFQYVBhwAAAACAAAABAEAAAAAAAD4PwAAAAAAAARAFQQZLDUAGAZzY2hlbWEVAgAVCiUCGAF4ABYEGRwZ' +
    'HCYAHBUKGSUGABkYAXgVABYEFl4WXiYISRwVABUAFQIAPCkGGSYABAAAABZeFgQmCBZeACggcGFycXVldC1jcHAtYXJyb3cgdmVyc2lvbiAyNS4wLjEZHBwAAAB6AAAAUEFSMQ==',
  'base64',
);

describe('a Parquet file', () => {
  it.each(['UNCOMPRESSED', 'SNAPPY', 'GZIP', 'BROTLI', 'ZSTD', 'LZ4_RAW', 'LZ4'])(
    'is read across row groups with %s',
    async (codec) => {
      expect(await read(fileWith({ codec }), Object.keys(expected))).toEqual(expected);
    },
  );

  it('is held to the checksums of its pages', async () => {
    expect(await read(CHECKSUMMED, ['x'])).toEqual({ x: [1.5, 2.5] });
    const changed = Buffer.from(CHECKSUMMED);
    changed.writeDoubleLE(3.5, changed.indexOf(Buffer.from(Float64Array.of(2.5).buffer)));
    await expect(read(changed, ['x'])).rejects.toThrow('checksum');
  });

  it('is refused when a page has lost its size', async () => {
    const changed = fileWith({ columnData: [columnData[2]] });
    // The header's second field takes another number, and so do those after it.
    changed[6] = 0x95;
    await expect(read(changed, ['exact'])).rejects.toThrow('sizes in the header');
  });

  it('is refused when a page would be decoded for ever', async () => {
    // A Snappy literal of length -5, which leads back to itself.
    const SNAPPY = () => Uint8Array.of(1, 0xfc, 0xfa, 0xff, 0xff, 0xff, 0, 0);
    await expect(read(fileWith({ compressors: { SNAPPY } }), ['exact'])).rejects.toThrow('never ends');
  });

  it('is refused when a page points past its dictionary', async () => {
    const columnData = [{ name: 'x', type: 'STRING', encoding: 'RLE_DICTIONARY', data: [...'aaaaaaaaaabbbbbbbbbb'] }];
    // Indices of 8 bits, in one run of 20 that all say 7.
    const GZIP = (page) => gzipSync(page.includes(97) ? page : Object.assign(new Uint8Array(page.length), [8, 40, 7]));
    const file = fileWith({ columnData, rowGroupSize: 20, codec: 'GZIP', compressors: { GZIP } });
    await expect(read(file, ['x'])).rejects.toThrow('lacks some of its values');
  });

  it('is refused for an unknown column or damage', async () => {
    await expect(read(fileWith(), ['dos'])).rejects.toThrow('Did you mean "dose"?');
    await expect(read(fileWith().subarray(0, 300), ['dose'])).rejects.toMatchObject({ code: 'damaged-file' });
  });
});
