import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { InputError } from '#common';
import { canonicalJson } from './canonical.js';
import { parsePlan } from './parse-plan.js';

const base = { model: 'cox', formula: 'Surv(t, d) ~ x', data: 'in.csv' };
const study = (fields) => parsePlan({ ...base, studies: [{ name: 'a', ...fields }] }).studies[0];
const estimate = (x) => study({ models: [{ formula: 'y ~ x', estimates: { x } }] }).models[0].estimates.x;
const survival = (row) => study({ survival: [{ time: 1, ...row }] }).survival[0];

const full = {
  ...base,
  read: { delimiter: 'tab', sheet: 2 },
  variables: { x: { levels: [2, 'a'], missing: [-9] }, d: { event: [1, 2] } },
  studies: [
    {
      name: 'a',
      n: '2,400',
      models: [{ formula: 'y ~ z + x', estimates: { z: '−1', x: { ratio: 2, ci: '1–4' } }, covariance: [[1]] }],
      survival: [{ time: 5, estimate: '56%', ci: [0.5, 0.6] }],
      means: { z: 1, x: { estimate: 2, se: 1 } },
    },
  ],
};

describe('a plan', () => {
  it('parses to itself after storage has reordered its keys', () => {
    const plan = parsePlan(full);
    expect(parsePlan(JSON.parse(canonicalJson(plan)))).toEqual(plan);
    expect(plan.studies[0].models[0].terms).toEqual(['z', 'x']);
    expect(plan.studies[0].means.map(({ of }) => of)).toEqual(['z', 'x']);
    expect([plan.studies[0].n, plan.read.delimiter]).toEqual([2400, '\t']);
  });

  it('leaves columns in memory untouched', () => {
    const data = {
      get x() {
        throw new Error('looked into');
      },
    };
    expect(parsePlan({ ...base, data, studies: [{ name: 'a', data }] }).data === data).toBe(true);
  });

  it('takes figures as a paper prints them', () => {
    expect(['−0.41', '–0·41', '- 0,41', '−4.1e−1'].map(estimate)).toEqual([-0.41, -0.41, -0.41, -0.41]);
    expect(estimate({ ci: '(−0.5 to −0.1)' }).ci).toEqual([-0.5, -0.1]);
    expect(estimate({ ci: '2.0-4.8' }).ci).toEqual([2, 4.8]);
    expect(survival({ estimate: '56.1 %', se: '2%', ci: '52–60%' })).toEqual({
      time: 1,
      estimate: 0.561,
      se: 0.02,
      ci: [0.52, 0.6],
    });
  });

  it.each([
    [() => estimate('1,234'), 'could be 1234 or 1.234'],
    [() => estimate('41%'), 'cannot be a percentage'],
    [() => estimate('<0.001'), 'must be a number, not "<0.001"'],
    [() => estimate(NaN), 'not NaN'],
    [() => estimate({ ci: [1, 2, 3] }), 'must be two numbers'],
    [() => estimate({ hr: 2 }), 'Did you mean "ratio"?'],
    [() => survival({ se: '−2%' }), 'must be more than 0'],
    [() => study({ n: 2.4 }), 'whole number'],
    [() => study({ n: 0 }), 'must be more than 0'],
    [() => study({ read: { delimiter: ',,' } }), 'one punctuation mark'],
    [() => parsePlan({ ...base, data: [{ x: 1 }] }), 'path of a file, or columns'],
    [() => parsePlan({ ...base, variables: { x: { levels: [1, '1'] } } }), 'lists "1" twice'],
    [() => parsePlan({ ...base, variables: { x: { levels: [1, 9], missing: [9] } } }), 'and so does `missing`'],
    [() => parsePlan({ ...base, studies: Array(1001).fill({ name: 'a' }) }), 'limit of 1000 entries'],
  ])('refuses %s', (parse, message) => expect(parse).toThrow(message));

  it('meets any value at any place with a plan or an input error', () => {
    const places = (value, path = []) => [
      path,
      ...(typeof value === 'object'
        ? Object.entries(value).flatMap(([key, child]) => places(child, [...path, key]))
        : []),
    ];
    const property = fc.property(
      fc.constantFrom(...places(full).slice(1)),
      fc.jsonValue({ maxDepth: 2 }),
      (path, value) => {
        const input = structuredClone(full);
        path.slice(0, -1).reduce((parent, key) => parent[key], input)[path.at(-1)] = value;
        let plan;
        try {
          plan = parsePlan(input);
        } catch (error) {
          expect(error).toBeInstanceOf(InputError);
          expect(error.message).not.toMatch(/is not valid|undefined|\[object/);
          return;
        }
        expect(parsePlan(plan)).toEqual(plan);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});
