import { expect, it } from 'vitest';
import { examinePlan } from './parse-plan.js';

const PLAN = {
  model: 'cox',
  formula: 'Surv(t, d) ~ x',
  data: 'in.csv',
  read: { sheet: 1, delimiter: ';', skip: 1, firstYear: 1950 },
  subset: 'x > 1',
  rounds: 2,
  penalty: 'firth',
  variables: { d: { levels: [0, 1, 2], event: 1, competing: [2], range: [0, 2], labels: { 1: 'dead' } } },
  sampling: { person: 'id' },
  imputation: { copies: 5, seed: 1, iterations: 3, auxiliary: ['z'] },
  describe: ['x'],
  predictions: [{ name: 'one', values: { x: 1 }, time: 2 }],
  effects: [{ name: 'x', compare: { x: [0, 1] }, measure: 'ratio', time: 2, where: 'x > 0' }],
  warnings: [{ code: 'doubt', message: 'Why' }],
  studies: [
    {
      name: 'paper',
      n: 90,
      models: [{ formula: 'y ~ x', subgroup: 'z', terms: ['x'], estimates: { x: { ratio: 2, ci: [1, 4], p: 0.1 } } }],
      incidence: [{ time: 1, estimate: 0.2, level: 90, digits: 2 }],
      means: { x: 1 },
      covariance: [[1]],
    },
  ],
};
const WRONG = [null, '', 'word', -1.5, 0, 1e300, true, [], [null], [1, 2, 3], {}, { other: 1 }];

function* changed(value) {
  yield* WRONG;
  if (typeof value !== 'object') return;
  for (const [key, child] of Object.entries(value)) {
    for (const wrong of changed(child)) yield Object.assign(structuredClone(value), { [key]: wrong });
  }
}

it("tells every wrong value in a sentence of our own, and never in zod's", () => {
  expect(examinePlan(PLAN).faults).toEqual([]);
  const messages = new Set(
    [...changed(PLAN)].flatMap((plan) => examinePlan(plan).faults.map(({ message }) => message)),
  );
  expect(messages.size).toBeGreaterThan(300);
  const raw = /Invalid|expected|received|Too (?:small|big)|Unrecognized|undefined|\[object|is not valid|NaN/;
  expect([...messages].filter((message) => raw.test(message))).toEqual([]);
});
