// One small table, as writers other than haven lay it out.
import { sasTransport, spssFile, stataFile } from './packages.js';

export const COLUMNS = [
  { name: 'site', text: 11, values: ['north', 'south', ''] },
  { name: 'age', values: [61.5, null, -0.25] },
  { name: 'note', text: 3, long: true, values: ['ab', '', 'ab'] },
  { name: 'stage', width: 3, values: [1, 0, 300] },
];
export const NAMES = COLUMNS.map(({ name }) => name);
export const EXPECTED = {
  site: ['north', 'south', null],
  age: [61.5, null, -0.25],
  note: ['ab', null, 'ab'],
  stage: [1, 0, 300],
};

export const FILES = {
  'SAS 8, with numbers first in its offsets': sasTransport(COLUMNS),
  'SAS 5, likewise': sasTransport(COLUMNS, { version: 5 }),
  'SAS 5 from VMS': sasTransport(COLUMNS, { version: 5, size: 136, numbersFirst: false }),
  'Stata 117': stataFile(COLUMNS, { release: 117 }),
  'Stata 118, big-endian': stataFile(COLUMNS, { bigEndian: true }),
  'Stata 119': stataFile(COLUMNS, { release: 119 }),
  'SPSS, big-endian': spssFile(COLUMNS, { bigEndian: true }),
  'SPSS with −1 rows stated': spssFile(COLUMNS, { statedRows: -1 }),
  'SPSS with 0 rows stated': spssFile(COLUMNS, { statedRows: 0 }),
};
