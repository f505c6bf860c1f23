import { describe, expect, it } from 'vitest';
import { readTable } from './index.js';
import { plain, read } from './testing/files.js';

/** Reads one column, x, from a file whose other column holds `beside`. */
async function column(cells, request = {}, { delimiter = '\t', beside = '1', ...options } = {}) {
  const content = [['x', 'y'], ...cells.map((cell) => [`"${cell}"`, `"${beside}"`])].map((row) => row.join(delimiter));
  return (await read(content.join('\n'), [{ name: 'x', ...request }, 'y'], options)).x;
}

describe('a column', () => {
  it.each([
    [['TRUE', 'false', 'T', 'NA'], {}, [true, false, true, null]],
    [['1', 'TRUE', 'yes', '1.0', 'No', '0'], {}, [1, 1, 1, 1, 0, 0]],
    [['yes', 'no'], {}, ['yes', 'no']],
    [['yes', 'FALSE'], { type: 'number' }, [1, 0]],
    [['1.0', 'no'], { type: 'logical' }, [true, false]],
    [['yes', 'FALSE', '1.0'], { type: 'factor', levels: ['0', '1'] }, ['1', '0', '1']],
    [['Y', 'n'], { type: 'number' }, [1, 0]],
    [['Y', 'N'], { type: 'factor', levels: ['no', 'yes'] }, ['yes', 'no']],
    [['F', 'F'], { type: 'logical' }, [false, false]],
    [['0', '1', 'N'], { missing: ['N'] }, [0, 1, null]],
    [['3', '-9.0', 'Unknown', '.a'], { missing: ['-9', 'unknown'] }, [3, null, null, null]],
    [['a', '-9', 'b', '.'], { missing: ['-9'] }, ['a', null, 'b', null]],
    [['0', '1-3', '4+'], {}, ['0', '1-3', '4+']],
    [['01', '1', '2.0'], { type: 'factor', levels: ['1', '01', '2'] }, ['01', '1', '2']],
    [['NA', 'eu', 'NULL'], { type: 'factor', levels: ['EU', 'NA'] }, ['NA', 'EU', null]],
    [['male', 'Male', 'Male', 'Female'], {}, ['Male', 'Male', 'Male', 'Female']],
    [['Aa', 'aa', 'AA'], { type: 'factor', levels: ['AA', 'Aa', 'aa'] }, ['Aa', 'aa', 'AA']],
  ])('of %j asked for as %j is %j', async (cells, request, values) => {
    expect(await column(cells, request)).toEqual(values);
  });

  it.each([
    [['7', '9', '<5'], {}, 'not-a-number'],
    [['1', '1', 'n/a?'], {}, 'not-a-number'],
    [['0', '1', 'N'], {}, 'not-a-number'],
    [['0', '1', 'T'], {}, 'not-a-number'],
    [['', '', 'F'], { type: 'number' }, 'not-a-number'],
    [['0', '1', 'N'], { type: 'logical' }, 'not-a-number'],
    [['61', '47', 'yes'], {}, 'not-a-number'],
    [['1', '2', '0x10'], {}, 'not-a-number'],
    [['1', '2', 'Inf'], {}, 'not-a-number'],
    [['a', 'b', '#REF!'], {}, 'not-a-number'],
    [['', 'NA', ...Array.from({ length: 20 }, (_, at) => `${at}%`)], {}, 'not-a-number'],
    [['1', '2', '1e999'], {}, 'not-finite'],
    [['0', '1', '2'], { type: 'logical' }, 'wrong-type'],
    [['present', 'present', 'null'], {}, 'ambiguous-label'],
    [['AA', 'AA', 'Aa'], {}, 'ambiguous-label'],
    [['1.5', '2.5', '3,5'], {}, 'mixed-decimal-marks'],
  ])('of %j asked for as %j is refused at its row', async (cells, request, code) => {
    await expect(column(cells, request)).rejects.toMatchObject({
      code,
      variable: 'x',
      message: expect.stringContaining('row 3'),
    });
  });

  it('does not take a lone letter for the level 0 or 1', async () => {
    expect(await column(['0', '1', 'F'], { type: 'factor', levels: ['0', '1'] })).toEqual(['0', '1', 'F']);
  });

  it('sorts undeclared levels by code point', async () => {
    const { readings } = await readTable({ x: ['😀', 'b', 'ｙ', 'Z', 'é'] }, [{ name: 'x' }]);
    expect(readings[0].column.labels).toEqual(['Z', 'b', 'é', 'ｙ', '😀']);
  });

  it('reports every bad column at once', async () => {
    const error = await read('a,b\n1,2\n3,4\nx,y\n', ['a', 'b']).catch((error) => error);
    expect(error.problems.map(({ variable }) => variable)).toEqual(['a', 'b']);
  });
});

describe('1,234 and 1.234', () => {
  it.each([
    [['1,234', '2,5'], {}, [1.234, 2.5]],
    [['1,234', '0,125'], { delimiter: ';' }, [1.234, 0.125]],
    [['1,234', '5'], { delimiter: ';', beside: '2,5' }, [1.234, 5]],
    [['1,234', '5'], { decimal: ',' }, [1.234, 5]],
    [['1,001', '5'], { decimal: '.' }, [1001, 5]],
    [['1,234', '1,234.5'], {}, [1234, 1234.5]],
    [['1.234', '1.234.567'], {}, [1234, 1234567]],
    [['1 234,5', '1’234'], {}, [1234.5, 1234]],
    [['1.234', '5'], { delimiter: ',' }, [1.234, 5]],
    [['1.234', '5'], { delimiter: ';', beside: '2.5' }, [1.234, 5]],
  ])('in %j with %j are %j', async (cells, options, values) => {
    expect(await column(cells, {}, options)).toEqual(values);
  });

  it.each([
    [['5', '1,234'], {}],
    [['5', '1,234'], { delimiter: ';' }],
    [['5', '1.234'], { delimiter: ';' }],
    [['5', '1.234'], { beside: '2,5' }],
    [['2.5', '1,234'], { delimiter: ',' }],
    [['2,5', '1.234'], { delimiter: ';' }],
  ])('in %j with %j could be either', async (cells, options) => {
    const message = expect.stringMatching(/row 2.*could be 1234 or 1\.234.*decimal/);
    await expect(column(cells, {}, options)).rejects.toMatchObject({ code: 'ambiguous-number', message });
  });
});

describe('columns in memory', () => {
  it('may be any kind of array', async () => {
    const data = {
      a: Int8Array.of(1, 2),
      b: [undefined, NaN],
      c: [true, null],
      d: BigInt64Array.of(3n, 4n),
      e: ['x', ''],
    };
    const table = await readTable(
      data,
      Object.keys(data).map((name) => ({ name })),
    );
    expect(plain(table)).toEqual({ a: [1, 2], b: [null, null], c: [true, null], d: [3, 4], e: ['x', null] });
  });

  it.each([
    [[1], 'unequal-columns'],
    ['ab', 'unsupported-column'],
    [null, 'unsupported-column'],
    [[{}, {}], 'unsupported-column'],
    [[new Date(0), 7], 'not-a-date'],
    [['a\0', 'b'], 'invalid-label'],
    [Float64Array.of(1, Infinity), 'not-finite'],
  ])('refuse %j', async (b, code) => {
    await expect(readTable({ a: [1, 2], b }, [{ name: 'a' }, { name: 'b' }])).rejects.toMatchObject({
      code,
      variable: 'b',
    });
  });
});
