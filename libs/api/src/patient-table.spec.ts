import { expect, it } from 'vitest';
import { holdsPatients } from './patient-table.js';

const range = (count, at = (k) => k) => Array.from({ length: count }, (_, k) => at(k));
const judged = (rows, name = 'relapse') =>
  holdsPatients({ name, predictions: rows.map(({ time, ...values }, k) => ({ name: `row ${k + 1}`, values, time })) });
const patient = (k) => ({ age: 40 + ((k * k * 7) % 47), sex: k % 3 ? 'F' : 'M', marker: Math.sin(k) });
const chart = range(51, (k) => 40 + k).flatMap((age) => ['F', 'M'].map((sex) => ({ age, sex, marker: 1 })));

it.each([
  ['none', []],
  ['a few profiles', range(30, patient)],
  ['a few profiles at many times', range(8, patient).flatMap((one) => range(60, (time) => ({ ...one, time })))],
  ['a risk chart', chart],
  ['a curve in rounded steps', range(100, (k) => ({ marker: Number((k / 7).toFixed(2)) }))],
])('lets through %s', (_name, rows) => expect(judged(rows)).toBe(false));

it.each([
  ['patients', range(31, patient)],
  ['one measurement of each', range(400, (k) => ({ marker: Math.sin(k) }))],
  ['patients with few distinct values', range(400, (k) => ({ sex: patient(k).sex }))],
  ['their follow-up', range(400, (k) => ({ sex: 'F', time: 2 + Math.sin(k) }))],
  ['patients after a chart', [...chart, ...range(5, patient)]],
])('finds %s', (_name, rows) => expect(judged(rows)).toBe(true));

it("finds even one patient from R's predict", () => expect(judged([patient(1)], 'relapse predictions')).toBe(true));
