import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { scratchFolder } from '../../../test/support/cli.js';
import { digestsOf } from './footprint.js';
import { noise, openSite, orRule, patients, pick, regress, survive } from './testing/sites.js';

const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
const changed = (k, salt, value) => (row) => (row < k ? value : noise(row, salt));
/** It has no cell but all its rows, so five rows of difference are always enough. */
const MODEL = regress('y ~ x');
const newSite = () => openSite(scratchFolder());

/** Each is an earlier release and a later request that differ by `k` rows, and the rows that then answer. */
const PAIRS = {
  'rows added': [() => 200, (k) => [patients(200), MODEL, patients(200 + k), MODEL]],
  'rows removed': [() => 195, (k) => [patients(200), MODEL, pick(patients(200), range(k, 200)), MODEL]],
  'rows added, and the file sorted anew': [
    () => 200,
    (k) => [patients(200), MODEL, pick(patients(205), range(0, 200 + k).reverse()), MODEL],
  ],
  // The total of x alone did not change, so it too must lose five rows.
  'values changed in the same rows': [
    () => 195,
    (k) => [patients(200), MODEL, patients(200, { y: changed(k, 0, 0.5) }), MODEL],
  ],
  'rows added while a whole column is rewritten': [
    () => 200,
    (k) => [patients(200), MODEL, patients(200 + k, { x: (row) => noise(row, 1) + 1 }), MODEL],
  ],
  'values changed while another column is rewritten': [
    (k) => 195 + k,
    (k) => [patients(200), MODEL, patients(200, { x: (row) => noise(row, 1) + 1, y: changed(k, 0, 0.5) }), MODEL],
  ],
  'another question after rows were added': [
    () => 200,
    (k) => [patients(200), MODEL, patients(200 + k), regress('y ~ z')],
  ],
  'a column that a few rows lack, after a question without it': [
    () => 195,
    (k) => [MODEL, regress('y ~ x + z')].flatMap((study) => [patients(200, { z: changed(k, 2, NaN) }), study]),
  ],
  'a question without that column, after one with it': [
    (k) => 200 - k,
    (k) => [regress('y ~ x + z'), MODEL].flatMap((study) => [patients(200, { z: changed(k, 2, NaN) }), study]),
  ],
  'a question that declares a few values missing': [
    () => 195,
    (k) => [
      patients(200),
      regress('y ~ id'),
      patients(200),
      { ...regress('y ~ id'), variables: { id: { missing: range(1, k + 1) } } },
    ],
  ],
};

/** Here the border of a cell moves, in one file. */
const BORDERS = {
  'a subgroup': (k) => [survive(['id <= 100', 50]), survive([`id <= ${100 + k}`, 50])],
  'a subgroup that is nearly the complement of an earlier one': (k) => [
    survive(['id <= 100', 50]),
    survive([`id > ${100 + k}`, 150]),
  ],
  'a survival time': (k) => [survive(['id <= 100', 50]), survive(['id <= 100', 50 + k])],
  'a cut-off in a term': (k) => [regress('y ~ I(id > 100)'), regress(`y ~ I(id > ${100 + k})`)],
  'a cut-off inside a mean': (k) => [100, 100 + k].map((cut) => ({ ...MODEL, means: [`z * (id > ${cut})`] })),
};

describe('the differencing rule', () => {
  it.each(Object.entries(PAIRS))('leaves rows out at 1 and 4, and none at 5: %s', async (_name, [rowsUsed, build]) => {
    for (const k of [1, 4, 5]) {
      const [before, asked, after, askedNext] = build(k);
      const answer = newSite();
      expect((await answer(before, asked)).summary.heldBack).toBeUndefined();
      const { n, heldBack } = (await answer(after, askedNext)).summary;
      if (k < 5) expect([n, heldBack.atMost], `${k} rows`).toEqual([rowsUsed(k), 10]);
      else expect(heldBack).toBeUndefined();
    }
  });

  it.each(Object.entries(BORDERS))('does the same when a border moves: %s', async (_name, build) => {
    for (const k of [1, 4, 5]) {
      const [first, second] = build(k);
      const answer = newSite();
      await answer(patients(200), first);
      const { n } = (await answer(patients(200), second)).summary;
      if (k < 5) expect(200 - n, `${k} rows`).toSatisfy((lost) => lost >= 5 && lost <= 20);
      else expect(n).toBe(200);
    }
  });

  it('holds back the one new patient of a level, among 400, until four more join them', async () => {
    const grown = (n, rare) => patients(n, { late: (row) => Number(row < 600 ? row % 10 === 0 : rare.includes(row)) });
    const study = { ...MODEL, means: ['z', 'late == 1'] };
    const total = ({ n, estimates: [, z, late], covariance }) => n * n * covariance[1][2] + n * z * late;
    const answer = newSite();
    const { summary: first } = await answer(grown(600, []), study);
    const { summary: second } = await answer(grown(1000, [700]), study);
    expect([second.n, second.heldBack]).toEqual([999, { atMost: 10, dataAsOf: '2026-01-31' }]);
    expect(total(second)).toBeCloseTo(total(first), 8);
    const five = [700, 1010, 1020, 1030, 1040];
    const { summary: third } = await answer(grown(1400, five), study);
    expect(third.n).toBe(1400);
    expect(total(third) - total(first)).toBeCloseTo(
      five.reduce((sum, row) => sum + noise(row, 2), 0),
      8,
    );
  });

  it('keeps the rate of events when it holds back a few of them', async () => {
    const grown = (n) => patients(n, { sick: (row) => Number(row < 600 ? row % 10 === 0 : row % 50 === 0) });
    const study = { model: 'logistic', outcome: 'sick', models: [{ formula: 'sick ~ 1', terms: ['(Intercept)'] }] };
    const answer = newSite();
    await answer(grown(600), study);
    const { n, estimates } = (await answer(grown(750), study)).summary;
    expect(n).toBe(750 - 3 - 33);
    expect(estimates[0]).toBeCloseTo(Math.log(63 / 687), 2);
  });

  it('withholds the one figure for which no rows are safe', async () => {
    const rare = (z) => patients(200, { rare: (row) => Number(row < 7), z: changed(1, 2, z) });
    const study = { ...MODEL, means: ['z', 'rare'] };
    const answer = newSite();
    await answer(rare(0.1), study);
    const { summary } = await answer(rare(0.2), study);
    expect([summary.leftOut, summary.estimates.length]).toEqual([[{ figure: 2, reason: 'withheld' }], 2]);
  });

  it('repeats the earlier summary, or else refuses, when that is the only figure', async () => {
    const rare = (y) => patients(200, { rare: (row) => Number(row < 7), y: changed(1, 0, y) });
    const answer = newSite();
    const first = await answer(rare(0.1), regress('y ~ rare'));
    const again = await answer(rare(0.2), regress('y ~ rare'));
    expect([again.summary.estimates, again.prepared]).toEqual([first.summary.estimates, undefined]);
    expect(again.standsSince).toBeDefined();
    expect(await orRule(answer(rare(0.2), regress('y ~ rare + x')))).toBe('differencing');
    const override = { rule: 'differencing', reason: 'The correction was agreed.' };
    expect((await answer(rare(0.2), regress('y ~ rare + x'), override)).summary).toMatchObject({ n: 200, override });
  });

  it('still refuses a small cell within one question, whatever is set aside', async () => {
    const data = patients(200, { rare: (row) => Number(row < 3) });
    for (const rule of ['differencing', 'high-leverage', 'too-many-parameters']) {
      expect(await orRule(newSite()(data, regress('y ~ rare'), { rule, reason: 'Please.' }))).toBe('small-cell');
    }
  });

  it('repeats a release, and answers other questions on the same rows in full', async () => {
    const answer = newSite();
    await answer(patients(200), MODEL);
    expect((await answer(patients(200, { z: () => 0 }), MODEL)).prepared).toBeUndefined();
    expect((await answer(patients(200), regress('y ~ z * sex'))).summary).toMatchObject({ version: 1, n: 200 });
  });

  it('lets rows build up until there are enough, and remembers every release', async () => {
    const answer = newSite();
    const used = [];
    for (const n of [200, 202, 204, 206, 300, 203, 206]) used.push((await answer(patients(n), MODEL)).summary.n);
    expect(used).toEqual([200, 200, 200, 206, 300, 200, 206]);
  });

  it('agrees with counting the rows by their ids, in any order', async () => {
    const everyone = patients(80);
    const scenario = fc.record({
      removed: fc.nat(7),
      added: fc.nat(7),
      order: fc.shuffledSubarray(range(0, 80), { minLength: 80 }),
    });
    const check = async ({ removed, added, order }) => {
      const answer = newSite();
      await answer(pick(everyone, range(0, 60)), MODEL);
      const rows = order.filter((row) => row >= removed && row < 60 + added);
      const differing = Math.max(removed, added);
      expect((await answer(pick(everyone, rows), MODEL)).summary.n < rows.length).toBe(
        differing >= 1 && differing <= 4,
      );
    };
    await fc.assert(fc.asyncProperty(scenario, check), { seed: 1, numRuns: 60 });
  });

  it('releases nothing when its memory is damaged or from a later release', async () => {
    const folder = scratchFolder();
    const answer = openSite(folder);
    await answer(patients(200), MODEL);
    const files = (extension) =>
      readdirSync(folder)
        .filter((name) => name.endsWith(extension))
        .map((name) => join(folder, name));
    for (const file of files('.rows')) writeFileSync(file, 'lost');
    await expect(answer(patients(202), MODEL)).rejects.toThrow(/missing or damaged/);
    const [release] = files('.json');
    writeFileSync(release, readFileSync(release, 'utf8').replace('"version": 2', '"version": 3'));
    await expect(answer(patients(202), MODEL)).rejects.toThrow(/later release/);
  });

  it('keeps the digests that stored ledgers hold', () => {
    // MurmurHash3's finaliser takes 0 to 0 and 1 to 0x514e28b7. The least double has the words 0 and 1.
    expect([...digestsOf([0, -0, Number.MIN_VALUE])]).toEqual([0, 0, 0x514e28b7]);
  });
});
