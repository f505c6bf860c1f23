import { renameSync, utimesSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { unzipSync, zipSync } from 'fflate';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { describe, expect, it, vi } from 'vitest';
import { InputError } from '#common';
import { DataFile } from './data-file.js';
import { readTable } from './index.js';
import { fileOf, workbookOf } from './testing/files.js';
import { FILES as LABELLED } from './testing/layouts.js';

const csv = Buffer.from('x,y\r\n1.5,"a"\r\n2,b\r\n,"c,d"\r\n');
const columnData = [
  { name: 'x', type: 'DOUBLE', data: [1.5, 2, null] },
  { name: 'y', type: 'STRING', data: ['a', 'a', 'a'] },
];
const FILES = {
  Parquet: new Uint8Array(parquetWriteBuffer({ columnData })),
  CSV: csv,
  gzip: gzipSync(csv),
  // Stored without compression, so that the damage reaches the XML.
  xlsx: zipSync(
    unzipSync(
      workbookOf({
        Data: [
          ['x', 'y'],
          [1.5, 'a'],
          [2, 'b'],
        ],
      }),
    ),
    { level: 0 },
  ),
};

describe('a damaged file', () => {
  it.each(Object.entries(FILES))('in %s gives whole columns or an input error', async (format, bytes) => {
    const path = fileOf('');
    const damage = fc.array(fc.tuple(fc.nat(bytes.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 });
    const property = fc.asyncProperty(damage, async (changes) => {
      const copy = Uint8Array.from(bytes);
      for (const [at, byte] of changes) copy[at] = byte;
      writeFileSync(path, copy);
      const table = await readTable(path, [{ name: 'x' }, { name: 'y' }]).catch((error) => error);
      if (table instanceof Error) return void expect(table).toBeInstanceOf(InputError);
      for (const { column } of table.readings) expect(column.values ?? column.codes).toHaveLength(table.rowCount);
    });
    // Each Parquet file starts a process.
    await fc.assert(property, { seed: 1, numRuns: format === 'Parquet' ? 25 : 200 });
  });
});

describe('a file that is written while it is read', () => {
  const rows = (value, count = 300_000) => `x,y\n${`${value},abcdefgh\n`.repeat(count)}`;
  const readWhile = (path, change) => {
    let calls = 0;
    return readTable(path, [{ name: 'x' }], { onProgress: () => calls++ === 0 && change() });
  };

  it.each([
    ['the same size', rows(2)],
    ['fewer rows', rows(2, 10)],
    ['another shape', 'x\n'.repeat(2_000_000)],
  ])('is refused, with %s', async (_, next) => {
    const path = fileOf(rows(1));
    await expect(readWhile(path, () => writeFileSync(path, next))).rejects.toMatchObject({ code: 'file-changed' });
  });

  it.each(Object.entries({ ...FILES, ...LABELLED }))(
    'is refused in %s, even if its size and date are kept',
    async (format, bytes) => {
      const path = fileOf(bytes);
      const requests = [{ name: format in FILES ? 'x' : 'age' }];
      utimesSync(path, 1e9, 1e9);
      expect((await readTable(path, requests)).rowCount).toBeGreaterThan(1);
      const { open } = DataFile;
      vi.spyOn(DataFile, 'open').mockImplementationOnce(async (...given) => {
        const file = await open(...given);
        // The system's clock for files ticks every few milliseconds.
        await new Promise((resolve) => setTimeout(resolve, 15));
        writeFileSync(path, bytes);
        utimesSync(path, 1e9, 1e9);
        return file;
      });
      await expect(readTable(path, requests)).rejects.toMatchObject({ code: 'file-changed' });
    },
  );

  it('is read whole if the new one takes its name', async () => {
    const path = fileOf(rows(1));
    const { readings } = await readWhile(path, () => renameSync(fileOf(rows(2)), path));
    expect(new Set(readings[0].column.values)).toEqual(new Set([1]));
  });
});
