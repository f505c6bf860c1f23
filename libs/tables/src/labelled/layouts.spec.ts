import { describe, expect, it } from 'vitest';
import { read } from '../testing/files.js';
import { COLUMNS, EXPECTED, FILES, NAMES } from '../testing/layouts.js';
import { sasTransport, spssFile, stataFile } from '../testing/packages.js';

describe('a file built from its published layout', () => {
  it.each(Object.entries(FILES))('is read whole: %s', async (_, bytes) => {
    expect(await read(bytes, NAMES)).toEqual(EXPECTED);
  });

  it('is refused when it lacks rows or texts that it promises, or has more', async () => {
    const many = [{ name: 'age', values: Array.from({ length: 30 }, (_, k) => k) }];
    await expect(read(sasTransport(many).subarray(0, -80), ['age'])).rejects.toThrow('ends too soon');
    await expect(read(spssFile(many, { statedRows: 14 }), ['age'])).rejects.toThrow('more rows than it states');
    await expect(read(stataFile(COLUMNS, { loseLongTexts: true }), ['note'])).rejects.toThrow('strL');
  });
});

describe('a date format', () => {
  /** 31 January 2015, in days from 1970 and from 1960. */
  const DAY = 16_466;
  const STORED = 20_119;
  const sas = async (format, value) => (await read(sasTransport([{ name: 'd', format, values: [value] }]), ['d'])).d[0];

  it("counts days or seconds in SAS, and a user's format is none", async () => {
    for (const format of [
      'DATE',
      'date9.',
      'YYMMDDN',
      'E8601DA',
      'EURDFDE',
      'DEUDFDD',
      'YEAR',
      'YYQ',
      'WORDDATX',
      'NLDATEW',
    ])
      expect(await sas(format, STORED), format).toBe(DAY);
    for (const format of ['DATETIME', 'EURDFDT', 'FRADFDT', 'DTDATE', 'E8601DT', 'NLDATMAP'])
      expect(await sas(format, 86_400 * STORED), format).toBe(DAY);
    for (const format of ['DTHF', 'DATEGRP', 'YYMMF', 'DAYS', 'TIME', 'BEST'])
      expect(await sas(format, 1), format).toBe(1);
  });

  it('counts seconds from 1582 in SPSS, unless it is a duration', async () => {
    const columns = [20, 22, 38, 21].map((format) => ({
      name: `f${format}`,
      format,
      values: [86_400 * (DAY + 141_428)],
    }));
    expect(await read(spssFile(columns), ['f20', 'f22', 'f38', 'f21'])).toEqual({
      f20: [DAY],
      f22: [DAY],
      f38: [DAY],
      f21: columns[3].values,
    });
  });

  it("of Stata's months is not set against days or quarters", async () => {
    const file = stataFile([
      { name: 'dx', format: '%tm', values: [660] },
      { name: 'seen', format: '%-tmCCYY!mNN', values: [672] },
      { name: 'quarter', format: '%tq', values: [224] },
      { name: 'last', format: '%tdDD/NN/CCYY', values: [STORED] },
    ]);
    await expect(read(file, ['last', 'dx'])).rejects.toThrow(
      '"dx" is a Stata date that counts months, but "last" counts days',
    );
    await expect(read(file, ['dx', 'quarter'])).rejects.toMatchObject({ code: 'mixed-date-units' });
    expect(await read(file, ['dx', 'seen'])).toEqual({ dx: [660], seen: [672] });
    expect(await read(file, [{ name: 'dx', asCodes: false }, 'last'])).toEqual({ dx: [660], last: [DAY] });
  });
});

describe('text', () => {
  it.each([spssFile, stataFile, sasTransport])('loses a letter that its width cut in two', async (write) => {
    const file = write([{ name: 'area', text: 7, values: ['посёлок', 'мыс', '東京都'] }]);
    expect(await read(file, ['area'])).toEqual({ area: ['пос', 'мыс', '東京'] });
  });

  it('keeps the last letter of Windows-1252', async () => {
    const columns = [{ name: 'area', text: 4, values: [Buffer.from('café', 'latin1')] }];
    for (const file of [stataFile(columns), sasTransport(columns), spssFile(columns, { encoding: 'windows-1252' })])
      expect(await read(file, ['area'])).toEqual({ area: ['café'] });
  });
});

it('names an SPSS portable file', async () => {
  const start = `${'\xC1'.repeat(40)}ASCII SPSS PORT FILE`.padEnd(200) + '0'.repeat(256) + 'SPSSPORTA8/20150131';
  const file = Buffer.from(start.replace(/.{80}/g, '$&\r\n'), 'latin1');
  await expect(read(file, ['age'])).rejects.toThrow('an SPSS portable file');
});
