import { describe, expect, it } from 'vitest';
import { read, workbookOf } from './testing/files.js';

/** 31 January and 2 March 2015. */
const DAYS = [16_466, 16_496];
const column = async (cells, options?) =>
  (await read(`id;d\n${cells.map((cell) => `1;${cell}\n`).join('')}`, ['d'], options)).d;

describe('a column of dates', () => {
  it.each([
    ['2015-01-31', '2015-03-02'],
    ['2015/1/31', '2015/3/2'],
    ['31JAN2015', '02MAR2015'],
    ['31-Jan-15', '02-Mar-15'],
    ['January 31, 2015', 'March 2, 2015'],
    ['31.01.2015', '02.03.2015'],
    ['1/31/2015', '3/2/2015'],
    ['20150131', '20150302'],
    ['2015-01-31T00:00:00Z', '2015-03-02 01:00+01:00'],
  ])('is read from %s and %s', async (...cells) => expect(await column([...cells, ''])).toEqual([...DAYS, null]));

  it('needs a setting where nothing shows which comes first', async () => {
    await expect(column(['01/02/2015', '02/03/2015'])).rejects.toThrow('dates: dmy');
    expect(await column(['02/03/2015'], { dates: 'dmy' })).toEqual([DAYS[1]]);
    expect(await column(['03/02/2015'], { dates: 'mdy' })).toEqual([DAYS[1]]);
  });

  it.each([
    [['31/01/2015', '01/31/2015'], 'ambiguous-date'],
    [['2015-01-31', '2015-03-02', '2015-02-30'], 'not-a-date'],
    [['31-Jan-60'], 'ambiguous-date'],
  ])('is refused for %j', (cells, code) => expect(column(cells)).rejects.toMatchObject({ code }));

  it('leaves large numbers as they are', async () => {
    expect(await column(['20150131', '20159999', '31415926'])).toEqual([20_150_131, 20_159_999, 31_415_926]);
  });

  it('is read from a workbook, where a cell may have both a value and a text', async () => {
    const both = { xml: ' t="inlineStr"><v>90</v><is><t>90</t></is>' };
    const book = workbookOf({
      Data: [
        ['d', 'x'],
        [{ xml: ' s="1"><v>42035</v>' }, both],
      ],
    });
    expect(await read(book, ['d', 'x'])).toEqual({ d: [DAYS[0]], x: [90] });
  });
});
