import { describe, expect, it } from 'vitest';
import { read, workbookOf } from './testing/files.js';
import { sasTransport, spssFile, stataFile } from './testing/packages.js';

const csv = (values) => `x,id\n${values.map((value) => `1,${value}\n`).join('')}`;
const WRITERS = {
  CSV: csv,
  xlsx: (values) => workbookOf({ Data: [['id'], ...values.map((value) => [value])] }),
  Stata: (values) => stataFile([{ name: 'id', text: 20, values }]),
  SPSS: (values) => spssFile([{ name: 'id', text: 20, values }]),
  SAS: (values) => sasTransport([{ name: 'id', text: 20, values }]),
};
const USES = [{ type: 'factor' }, { isIdentifier: true }, { asLabels: true }];

describe('names that look like numbers', () => {
  it.each(Object.entries(WRITERS))('stay apart in %s', async (_, write) => {
    for (const values of [
      ['1.1', '1.10', '1.2'],
      ['12345678901234567', '12345678901234568'],
      ['7', '07', '007'],
      ['100', '1E2', '10E1'],
    ]) {
      for (const use of USES) expect((await read(write(values), [{ name: 'id', ...use }])).id).toEqual(values);
    }
  });

  it('are numbers where nothing would merge, or where they are measurements', async () => {
    expect(await read(csv(['10', '2.50', '']), [{ name: 'id', asLabels: true }])).toEqual({ id: [10, 2.5, null] });
    expect(await read(csv(['10', '0', '-3']), [{ name: 'id', isIdentifier: true }])).toEqual({ id: [10, 0, -3] });
    expect(await read(csv(['1.1', '1.10']), ['id'])).toEqual({ id: [1.1, 1.1] });
  });

  it('are one where a program wrote 1.0 for 1', async () => {
    expect(await read(csv(['1', '1', '1.0']), [{ name: 'id', type: 'factor' }])).toEqual({ id: ['1', '1', '1'] });
  });

  it('match only their own level, however long', async () => {
    const request = { name: 'id', type: 'factor', levels: ['12345678901234568'] };
    expect(await read(csv(['12345678901234567']), [request])).toEqual({ id: ['12345678901234567'] });
  });
});

it('takes a word with a full stop, or in wide letters, for the word', async () => {
  const cells = ['male', 'male', 'male.', 'ｍａｌｅ', 'm²', 'm2'];
  const expected = ['male', 'male', 'male', 'male', 'm²', 'm2'];
  expect((await read(csv(cells), ['id'])).id).toEqual(expected);
  expect((await read(csv(cells), [{ name: 'id', type: 'factor', levels: ['male'] }])).id).toEqual(expected);
});
