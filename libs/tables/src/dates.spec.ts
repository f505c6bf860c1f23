import { describe, expect, it } from 'vitest';
import { readTable } from './index.js';
import { plain, read, workbookOf } from './testing/files.js';
import { sasTransport, spssFile, stataFile } from './testing/packages.js';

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
    ['2015-01-31 00:00:00 GMT', '2015-03-02 00:00:00 UTC'],
  ])('is read from %s and %s', async (...cells) => expect(await column([...cells, ''])).toEqual([...DAYS, null]));

  it('needs a setting where nothing shows which comes first', async () => {
    await expect(column(['01/02/2015', '02/03/2015'])).rejects.toThrow('dates: dmy');
    expect(await column(['02/03/2015'], { dates: 'dmy' })).toEqual([DAYS[1]]);
    expect(await column(['03/02/2015'], { dates: 'mdy' })).toEqual([DAYS[1]]);
  });

  it.each([
    [['31/01/2015', '01/31/2015'], 'ambiguous-date'],
    [['2015-01-31', '2015-03-02', '2015-02-30'], 'not-a-date'],
    [['2015-01-31 10:00:00 CET', '2015-07-02 11:00:00 CEST'], 'named-time-zone'],
    [['1/31/15 9:00 PM EST'], 'named-time-zone'],
    [['2015-01-31 10:00 America/New_York'], 'named-time-zone'],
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

describe('a date that stands for none', () => {
  /** 1 January 1900, and two real days, from 1970. */
  const days = [-25_567, ...DAYS];
  const stored = (format, value) => [{ name: 'd', format, values: days.map(value) }];
  const FILES = {
    CSV: 'd\n01JAN1900:00:00:00\n31JAN2015\n02MAR2015\n',
    'CSV without marks': 'd\n19000101\n20150131\n20150302\n',
    xlsx: workbookOf({ Data: [['d'], ...[1, 42_035, 42_065].map((serial) => [{ xml: ` s="1"><v>${serial}</v>` }])] }),
    Stata: stataFile(stored('%td', (day) => day + 3653)),
    SAS: sasTransport(stored('DATETIME', (day) => 86_400 * (day + 3653))),
    SPSS: spssFile(stored(20, (day) => 86_400 * (day + 141_428))),
  };

  it.each(Object.entries(FILES))('is refused in %s, unless it is declared missing or meant', async (_, file) => {
    await expect(read(file, ['d'])).rejects.toThrow('"1900-01-01", which looks like a placeholder');
    for (const code of ['1900-01-01', '01/01/1900'])
      expect(await read(file, [{ name: 'd', missing: [code] }])).toEqual({ d: [null, ...DAYS] });
    expect(await read(file, ['d'], { placeholderDates: 'keep' })).toEqual({ d: days });
  });

  it('is declared by its day in memory, where a number is no date', async () => {
    const d = ['0001-01-01T00:00Z', '9999-12-31T23:59:59Z', '1997-05-18T00:00Z'].map((text) => new Date(text));
    const table = await readTable({ d }, [{ name: 'd', missing: ['0001-01-01', '9999-12-31', '9999'] }]);
    expect(plain(table).d).toEqual([null, null, 9999]);
  });

  it.each(['9999-12-31', '2999-01-01', '2099-12-31', '1753-01-01', '1899-12-30', '1960-01-01', '1970-01-01'])(
    'is seen in %s among recent dates',
    (day) => expect(column(['2015-01-31', day, '2015-03-02'])).rejects.toMatchObject({ code: 'placeholder-date' }),
  );

  it('is told from a real birthday by how many rows have it', async () => {
    const births = ['1897-05-02', '1900-01-01', '1931-03-04', '1960-01-01', '1970-01-01', '1975-08-09'];
    expect(await column(births)).toHaveLength(6);
    await expect(column([...births, ...Array(5).fill('1900-01-01')])).rejects.toMatchObject({
      code: 'placeholder-date',
    });
  });
});
