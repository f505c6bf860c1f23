import { createHash } from 'node:crypto';
import { unzipSync, zipSync } from 'fflate';
import { describe, expect, it } from 'vitest';
import { readTable } from '../index.js';
import { fileOf, read, workbookOf } from '../testing/files.js';

const sheetOf = (...cells) => [['x', 'y'], ...cells.map((cell) => [cell, 1])];

describe('a workbook', () => {
  it('is read under a title, with gaps, formulas and rich text', async () => {
    const rows = [
      ['Trial export'],
      [],
      [null, 'Age ', 'size', 'dead', 'seen'],
      [null, 61.5, '<=20', true, { xml: ' s="1"><v>44000</v>' }],
      [],
      [null, '47', { xml: ' t="inlineStr"><is><r><t>20</t></r><r><t>-50</t></r></is>' }, false],
      [null, { xml: ' s="2"><f>7*10</f><v>70</v>' }, null, { xml: ' t="e"><v>#N/A</v>' }],
    ];
    const expected = { age: [61.5, 47, 70], size: ['<=20', '20-50', null], dead: [true, false, null] };
    expect(await read(workbookOf({ Notes: [['See the next sheet']], Data: rows }), Object.keys(expected))).toEqual(
      expected,
    );
  });

  it('needs a choice when several sheets would do', async () => {
    const sheets = { First: sheetOf(1), 'Second one': sheetOf(2), y2019: sheetOf(3) };
    const book = workbookOf(sheets);
    await expect(read(book, ['x'])).rejects.toMatchObject({ code: 'ambiguous-sheet' });
    await expect(read(book, ['x'], { sheet: 'Frist' })).rejects.toThrow('Did you mean "First"?');
    expect(await read(book, ['x'], { sheet: 'second one' })).toEqual({ x: [2] });
    expect(await read(book, ['x'], { sheet: 3 })).toEqual({ x: [3] });
    expect(await read(workbookOf(sheets, { hidden: ['First', 'y2019'] }), ['x'])).toEqual({ x: [2] });
  });

  it.each([
    ['<5', 'not-a-number'],
    [{ xml: ' t="e"><v>#DIV/0!</v>' }, 'not-a-number'],
    [{ xml: '><f>A2+1</f>' }, 'not-a-number'],
  ])('refuses the cell %j by its row', async (cell, code) => {
    const message = expect.stringContaining('sheet "Data", row 4');
    await expect(read(workbookOf({ Data: sheetOf(1, 2, cell) }), ['x'])).rejects.toMatchObject({ code, message });
  });

  it('refuses a cell merged over rows, but only in a column in use', async () => {
    const book = workbookOf({ Data: sheetOf(1, null, 3) }, { merged: ['A2:A3'] });
    await expect(read(book, ['x'])).rejects.toMatchObject({ code: 'merged-cells', variable: 'x' });
    expect(await read(book, ['y'])).toEqual({ y: [1, 1, 1] });
  });

  it('streams a long sheet, and hashes the file', async () => {
    const x = Array.from({ length: 5000 }, (_, row) => row / 7);
    const book = workbookOf({ Data: sheetOf(...x) });
    const table = await readTable(fileOf(book), [{ name: 'x' }], { hash: true });
    expect([...table.readings[0].column.values]).toEqual(x);
    expect(table.sha256).toBe(createHash('sha256').update(book).digest('hex'));
  });

  it('is refused when it is damaged, is another zip file or expands too far', async () => {
    const book = workbookOf({ Data: sheetOf(1) });
    await expect(read(book.subarray(0, 200), ['x'])).rejects.toMatchObject({ code: 'damaged-file' });
    await expect(read(zipSync({ 'a.csv': new Uint8Array(1) }), ['x'])).rejects.toMatchObject({
      code: 'unsupported-format',
    });
    const changed = Buffer.from(zipSync(unzipSync(workbookOf({ Data: sheetOf(12345) })), { level: 0 }));
    changed.write('9', changed.indexOf('12345'));
    await expect(read(changed, ['x'])).rejects.toThrow('checksum');
    const bomb = workbookOf({ Data: sheetOf({ xml: `>${'<v/>'.repeat(9e6)}` }) });
    await expect(read(bomb, ['x'])).rejects.toMatchObject({ code: 'file-too-large' });
  });
});
