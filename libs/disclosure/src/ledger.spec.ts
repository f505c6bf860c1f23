import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { scratchFolder } from '../../../test/support/cli.js';
import { digestsOf } from './footprint.js';
import { Ledger } from './index.js';
import { noise, orRule, patients, prepare, regress, survive } from './testing/sites.js';

/** A site that answers one question after another. */
function openSite(folder = scratchFolder()) {
  return (data, study) =>
    orRule(
      prepare(data, study).then((prepared) => {
        const ledger = new Ledger(folder);
        const { isNew, stands, summary } = ledger.judge(prepared, 5);
        if (isNew) ledger.record(prepared);
        return stands ? `stands at ${summary.n}` : isNew ? 'released' : 'repeated';
      }),
    );
}

const pick = (data, rows) =>
  Object.fromEntries(Object.entries(data).map(([name, all]) => [name, rows.map((row) => all[row])]));
const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
const changed = (k, salt, value) => (row) => (row < k ? value : noise(row, salt));
const MODEL = regress('y ~ x + sex');

/** Each is an earlier release and a later request that differ by `k` rows, with what happens at 1 to 4. */
const PAIRS = {
  'rows added': ['stands at 200', (k) => [patients(200), MODEL, patients(200 + k), MODEL]],
  'rows removed': ['stands at 200', (k) => [patients(200), MODEL, pick(patients(200), range(k, 200)), MODEL]],
  'rows added, and the file sorted anew': [
    'stands at 200',
    (k) => [patients(200), MODEL, pick(patients(205), range(0, 200 + k).reverse()), MODEL],
  ],
  'values changed in the same rows': [
    'stands at 200',
    (k) => [patients(200), MODEL, patients(200, { y: changed(k, 0, 0.5) }), MODEL],
  ],
  'rows added while a whole column is rewritten': [
    'stands at 200',
    (k) => [patients(200), MODEL, patients(200 + k, { x: (row) => noise(row, 1) + 1 }), MODEL],
  ],
  'another question after rows were added': [
    'differencing',
    (k) => [patients(200), MODEL, patients(200 + k), regress('y ~ z')],
  ],
  'another question with a column that a few rows lack': [
    'differencing',
    (k) => [patients(200), MODEL, patients(200, { z: changed(k, 2, NaN) }), regress('y ~ x + z')],
  ],
  'a question that declares a few values missing': [
    'differencing',
    (k) => [
      patients(200),
      regress('y ~ id'),
      patients(200),
      { ...regress('y ~ id'), variables: { id: { missing: range(1, k + 1) } } },
    ],
  ],
  'a question that codes the columns differently': [
    'differencing',
    (k) => [patients(200), MODEL, patients(200 + k), { ...MODEL, variables: { sex: { levels: ['M', 'F'] } } }],
  ],
  'a subgroup whose border moves': [
    'differencing',
    (k) => [patients(200), survive(['id <= 100', 50]), patients(200), survive([`id <= ${100 + k}`, 50])],
  ],
  'a subgroup that is nearly the complement of an earlier one': [
    'differencing',
    (k) => [patients(200), survive(['id <= 100', 50]), patients(200), survive([`id > ${100 + k}`, 150])],
  ],
  'a subgroup that gains a few of many new rows': [
    'stands at 200',
    (k) => {
      const study = survive([`id <= 100 | id > ${250 - k}`, 50]);
      return [patients(200), study, patients(250), study];
    },
  ],
  'a survival time that moves past a few events': [
    'differencing',
    (k) => [patients(200), survive(['id <= 100', 50]), patients(200), survive(['id <= 100', 50 + k])],
  ],
  'a cut-off that moves in a term': [
    'differencing',
    (k) => [patients(200), regress('y ~ I(id > 100)'), patients(200), regress(`y ~ I(id > ${100 + k})`)],
  ],
  'a cut-off that moves inside a mean': [
    'differencing',
    (k) => [100, 100 + k].flatMap((cut) => [patients(200), { ...MODEL, means: [`z * (id > ${cut})`] }]),
  ],
};

describe('the differencing rule', () => {
  it.each(Object.entries(PAIRS))('stops 1 and 4 rows, and passes 5: %s', async (_name, [outcome, build]) => {
    for (const k of [1, 4, 5]) {
      const [before, asked, after, askedNext] = build(k);
      const answer = openSite();
      expect(await answer(before, asked)).toBe('released');
      expect(await answer(after, askedNext), `${k} rows`).toBe(k < 5 ? outcome : 'released');
    }
  });

  it('repeats a release, and answers other questions on the same rows', async () => {
    const answer = openSite();
    await answer(patients(200), MODEL);
    expect(await answer(patients(200, { z: () => 0 }), MODEL)).toBe('repeated');
    expect(await answer(patients(200), regress('y ~ z * sex'))).toBe('released');
  });

  it('lets rows build up until there are enough, and remembers every release', async () => {
    const answer = openSite();
    const outcomes = [];
    for (const n of [200, 202, 204, 206, 300, 203, 206]) outcomes.push(await answer(patients(n), MODEL));
    expect(outcomes).toEqual([
      'released',
      'stands at 200',
      'stands at 200',
      'released',
      'released',
      'stands at 300',
      'repeated',
    ]);
  });

  it('agrees with counting the rows by their ids, in any order', async () => {
    const everyone = patients(80);
    const scenario = fc.record({
      removed: fc.nat(7),
      added: fc.nat(7),
      order: fc.shuffledSubarray(range(0, 80), { minLength: 80 }),
    });
    const check = async ({ removed, added, order }) => {
      const answer = openSite();
      await answer(pick(everyone, range(0, 60)), regress('y ~ x'));
      const rows = order.filter((row) => row >= removed && row < 60 + added);
      const differing = Math.max(removed, added);
      const outcome = await answer(pick(everyone, rows), regress('y ~ x'));
      expect(outcome === 'stands at 60').toBe(differing >= 1 && differing <= 4);
    };
    await fc.assert(fc.asyncProperty(scenario, check), { seed: 1, numRuns: 60 });
  });

  it('releases nothing when its memory is damaged or from a later release', async () => {
    const folder = scratchFolder();
    const answer = openSite(folder);
    await answer(patients(200), MODEL);
    const file = (extension) =>
      join(
        folder,
        readdirSync(folder).find((name) => name.endsWith(extension)),
      );
    writeFileSync(file('.rows'), 'lost');
    await expect(answer(patients(202), MODEL)).rejects.toThrow(/missing or damaged/);
    writeFileSync(file('.json'), readFileSync(file('.json'), 'utf8').replace('"version": 1', '"version": 2'));
    await expect(answer(patients(202), MODEL)).rejects.toThrow(/later release/);
  });

  it('keeps the digests that stored ledgers hold', () => {
    // MurmurHash3's finaliser takes 0 to 0 and 1 to 0x514e28b7. The least double has the words 0 and 1.
    expect([...digestsOf([0, -0, Number.MIN_VALUE])]).toEqual([0, 0, 0x514e28b7]);
  });
});
