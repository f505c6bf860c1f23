import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { readTable } from '../index.js';
import { fileOf, plain, read } from '../testing/files.js';

const CLEAN = 'age,dose,town\n61,0.5,Zürich\n47,-1.25,€ville\n70,,Zürich\n';
const NAMES = ['age', 'dose', 'town'];
const EXPECTED = { age: [61, 47, 70], dose: [0.5, -1.25, null], town: ['Zürich', '€ville', 'Zürich'] };
const SEMICOLONS = CLEAN.replaceAll(',', ';').replaceAll('.', ',');
const eachLine = (change, text = CLEAN) => text.trimEnd().split('\n').map(change).join('\n');

describe('a CSV file', () => {
  it.each(
    Object.entries({
      clean: CLEAN,
      'with a byte-order mark': `\uFEFF${CLEAN}`,
      'in UTF-16LE': iconv.encode(`\uFEFF${CLEAN.replaceAll(',', '\t')}`, 'utf-16le'),
      'in UTF-16BE': iconv.encode(`\uFEFF${CLEAN}`, 'utf-16be'),
      'in UTF-16LE with no mark': iconv.encode(CLEAN, 'utf-16le'),
      'in UTF-16BE with no mark': iconv.encode(CLEAN, 'utf-16be'),
      'in Windows-1252': iconv.encode(CLEAN, 'windows-1252'),
      'with semicolons and decimal commas': SEMICOLONS,
      'with quoted decimal commas': CLEAN.replace('0.5', '"0,5"').replace('-1.25', '"-1,25"'),
      'with a sep= line': `sep=:\r\n${CLEAN.replaceAll(',', ':')}`,
      'with CRLF': CLEAN.replaceAll('\n', '\r\n'),
      'with CR': CLEAN.replaceAll('\n', '\r'),
      'with no last line end': CLEAN.trimEnd(),
      "with DOS's end-of-file mark": `${CLEAN}\x1a`,
      gzipped: gzipSync(iconv.encode(SEMICOLONS, 'utf-16')),
      'under a title': `Trial export, by age; 2020\n"Final" cut,,\n\n${CLEAN}`,
      'with empty rows': CLEAN.replaceAll('\n', '\n,,\n \n'),
      'with trailing columns': eachLine((line) => `${line},,`),
      'with a delimiter after each row': eachLine((line, at) => (at ? `${line},` : line)),
      'with a delimiter after the header': CLEAN.replace('town', 'town,'),
      'from write.csv': eachLine((line, at) => `"${at || ''}",${line}`),
      'from write.table': eachLine((line, at) => (at ? `"${at}",${line}` : line)),
      'from write.table with its spaces':
        '"age" "dose" "town"\n"1" 61 0.5 "Zürich"\n"4" 47 -1.25 "€ville"\n"5" 70 NA "Zürich"\n',
      'under a title with the same words': `The age dose town data\n${CLEAN}`,
      'with spaces': CLEAN.replaceAll(',', ' ,\u00A0'),
      'with all cells quoted': eachLine((line) => `"${line.replaceAll(',', '", "')}"`),
      'with a header in capitals': CLEAN.replace('age,dose', 'AGE,Dose'),
      'with a label in capitals': `${CLEAN.replace(',,Zürich', ',,zürich')}`,
      'with other spellings of numbers': CLEAN.replace('61', '+6.1E1').replace('-1', '−1').replace('0.5', '.50'),
      ...Object.fromEntries(
        ['NA', '.', 'NULL', '#N/A', 'n/a', 'NaN', ' '].map((code) => [
          `with "${code}"`,
          CLEAN.replace(',,', `,${code},`),
        ]),
      ),
    }),
  )('is read %s', async (_, content) => {
    expect(await read(content, NAMES)).toEqual(EXPECTED);
  });

  it('keeps a last row whose label only looks like a total', async () => {
    expect(await read('surgery,age\ntotal,1\npartial,2\ntotal,3\n', ['age'])).toEqual({ age: [1, 2, 3] });
  });

  it('follows its settings', async () => {
    const content = iconv.encode('x y\nx y\n1 Łódź\n', 'windows-1250');
    expect(await read(content, ['x', 'y'], { encoding: 'windows-1250', delimiter: ' ', skip: 1 })).toEqual({
      x: [1],
      y: ['Łódź'],
    });
    await expect(read(CLEAN, NAMES, { encoding: 'klingon' })).rejects.toMatchObject({ code: 'unknown-encoding' });
  });

  it.each([
    ['a short row', CLEAN.replace('47,', ''), 'ragged-row', 'row 2 (line 3)'],
    ['a long row', CLEAN.replace('47', '1,047'), 'ragged-row', 'row 2 (line 3)'],
    ['a long row that ends empty', `${CLEAN}1,234,5,\n`, 'ragged-row', 'line 5'],
    [
      'a long row under trailing columns',
      eachLine((line) => `${line},,`).replace('47', '1,047'),
      'ragged-row',
      'line 3',
    ],
    ['a short row under trailing columns', eachLine((line) => `${line},,`).replace('47,', ''), 'ragged-row', 'line 3'],
    [
      'a long row under a header that ends in a delimiter',
      CLEAN.replace('town', 'town,').replace('47', '1,047'),
      'ragged-row',
      'line 3',
    ],
    ['unquoted decimal commas', 'age,dose,town\n61,0,5,A\n47,1,5,B\n', 'ragged-row', 'line 2'],
    ['columns lined up with spaces', 'age  dose town\n61 0.5  A\n', 'unknown-column', 'no column "age"'],
    ['an open quote', CLEAN.replace('€', '"€'), 'malformed-quote', 'line 3'],
    ['a duplicate header', eachLine((line) => `${line},age`), 'duplicate-column', 'columns 1 and 4'],
    ['two headers that could be meant', 'Age,AGE,dose,town\n1,2,3,a\n', 'duplicate-column', '"Age", "AGE"'],
    ['a misspelt header', `Title\n${SEMICOLONS.replace('dose', 'dsoe')}`, 'unknown-column', 'Did you mean "dsoe"?'],
    [
      'a stray text',
      `Title\n\n${CLEAN.replace('Zürich', '"Zü\nrich"').replace('47', '<5')}`,
      'not-a-number',
      'row 2 (line 6)',
    ],
    ['a repeated header', CLEAN + CLEAN, 'not-a-number', 'line 5'],
    ['a row of totals', 'id,age,dose,town\n1,2,3,a\nTotal,2,3,a\n', 'totals-row', 'line 3'],
    ['no header', '1,1,a\n2,3,b\n', 'unknown-column', 'no column "age"'],
    ['only a header', 'age,dose,town\n', 'no-rows', 'no rows'],
    ['nothing', '', 'no-rows', 'empty'],
    ['a cut gzip stream', gzipSync(CLEAN).subarray(0, 30), 'damaged-file', 'gzip'],
    ['an unnamed code page', iconv.encode('age,dose,town\n1,2,Москва', 'windows-1251'), 'unknown-encoding', 'line 2'],
    ['a NUL', CLEAN.replace('€', '\0'), 'invalid-label', 'row 2'],
    ['a Stata file', '<stata_dta><header>', 'damaged-file', 'Stata'],
    ['binary data', Buffer.from([1, 2, 0, 0, 0, 0, 9, 9]), 'unsupported-format', 'CSV'],
    ['too many columns', `${'x,'.repeat(20_000)}${CLEAN}`, 'too-many-columns', '20000'],
    ['an endless row', `${CLEAN}"${'x'.repeat(6e6)}`, 'row-too-long', 'line 5'],
  ])('is refused with %s', async (_, content, code, message) => {
    await expect(read(content, NAMES)).rejects.toMatchObject({ code, message: expect.stringContaining(message) });
  });

  it('is refused when it expands without end', async () => {
    const member = gzipSync(Buffer.alloc(2 ** 20, `${' '.repeat(999)}\n`));
    const content = Buffer.concat([gzipSync(CLEAN), ...Array(4000).fill(member)]);
    await expect(read(content, NAMES)).rejects.toMatchObject({ code: 'file-too-large' });
  });

  it('says why it cannot be opened', async () => {
    await expect(readTable(`${fileOf('')}x`, [{ name: 'x' }])).rejects.toThrow('no such file');
    await expect(readTable('.', [{ name: 'x' }])).rejects.toThrow('folder');
  });

  it('streams across chunks, with progress and the hash of its bytes', async () => {
    const x = Array.from({ length: 100_000 }, (_, row) => Math.sin(row));
    const label = x.map((value) => (value > 0 ? 'ü "up"' : 'down'));
    const content = `x,label\r\n${x.map((value, row) => `${value},"${label[row].replaceAll('"', '""')}"\r\n`).join('')}`;
    const fractions = [];
    const options = { hash: true, onProgress: (_, fraction) => fractions.push(fraction) };
    const table = await readTable(fileOf(content), [{ name: 'x' }, { name: 'label' }], options);
    expect(JSON.stringify(plain(table)) === JSON.stringify({ x, label })).toBe(true);
    expect(table.sha256).toBe(createHash('sha256').update(content).digest('hex'));
    expect(table.describeRow(99_999)).toContain('line 100001');
    expect(fractions.length).toBeGreaterThan(1);
    expect(fractions).toEqual(fractions.toSorted());
  });
});
