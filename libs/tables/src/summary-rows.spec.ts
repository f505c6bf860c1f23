import { describe, expect, it } from 'vitest';
import { read, workbookOf } from './testing/files.js';

const rowsWith = (first, last) => [['id', 'x'], ...[...first, ...last].map((label, row) => [label, row])];
const NUMBERS = [1, 2, 3, 4, 5, 6];
const NAMES = NUMBERS.map((number) => `P${number}`);
const both = (rows) => [rows.map((row) => row.join()).join('\n'), workbookOf({ Data: rows })];

describe('rows under the data', () => {
  it.each([
    [NUMBERS, ['Mean', 'SD']],
    [NAMES, ['Total (n=80)']],
    [NAMES, ['N', 'Median [IQR]', 'Min', 'Max']],
    [NUMBERS, ['Std. Dev.', 'Source: the registry']],
  ])('are refused after %j if they are %j', async (first, last) => {
    for (const file of both(rowsWith(first, last))) {
      await expect(read(file, ['x'])).rejects.toMatchObject({
        code: 'totals-row',
        message: expect.stringContaining(last[0]),
      });
    }
  });

  it.each([
    [['CR', 'PR', 'PD'], ['SD']],
    [['Total', 'Partial'], ['Total']],
    [NAMES, ['Total hip', 'Meaney', 'Max']],
  ])('are patients after %j if they are %j', async (first, last) => {
    for (const file of both(rowsWith(first, last)))
      expect((await read(file, ['x'])).x).toHaveLength(first.length + last.length);
  });
});
