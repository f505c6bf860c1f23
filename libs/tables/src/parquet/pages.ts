import { crc32 } from 'node:zlib';
import { parquetHeader } from 'hyparquet/src/column.js';
import { LIMITS } from '#common';
import type { DataFile } from '../data-file.js';

const isCount = (value: number): boolean => Number.isInteger(value) && value >= 0;

/** Checks the sizes and any checksums of a column chunk's pages, which hyparquet trusts. Returns their unpacked size. */
export function checkPages(file: DataFile, bytes: Uint8Array, rows: number): number {
  const reader = { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
  let values = 0;
  let unpackedBytes = 0;
  while (values < rows) {
    const header = parquetHeader(reader);
    const { compressed_page_size: packed, uncompressed_page_size: unpacked, crc } = header;
    const count = (header.data_page_header ?? header.data_page_header_v2)?.num_values ?? 0;
    const page = bytes.subarray(reader.offset, reader.offset + packed);
    if (![packed, unpacked, count].every(isCount) || page.length < packed || values + count > rows) {
      throw new Error('the sizes in the header of a page are wrong');
    }
    if (crc !== undefined && crc32(page) !== crc >>> 0) throw new Error('the checksum of a page is wrong');
    file.checkExpansion(packed, unpacked, LIMITS.unpackedPartBytes);
    reader.offset += packed;
    values += count;
    unpackedBytes += unpacked;
  }
  return unpackedBytes;
}
