import { describe, expect, it } from 'vitest';
import { parsePlan } from '#protocol';
import { randomSource } from '../../../../../test/support/random.js';
import { computeAggregates, expectationsFor, fit, readInternal } from '../../index.js';
import { codesOf, cohort, estimatesOf } from '../../testing/cohort.js';

function patients(seed, n, options?) {
  const { normal, bernoulli, poisson } = randomSource(`${seed} more`);
  const column = (draw) => Array.from({ length: n }, draw);
  return {
    ...cohort(seed, n, options),
    smoker: column(() => bernoulli(0.3)),
    crp: column(() => 3 * Math.exp(normal())),
    weight: column(() => 76 + 13 * normal()),
    nodes: column(() => poisson(1.5)),
  };
}
const changed = (data, name, change) => ({ ...data, [name]: data[name].map(change) });
const FORMULA = 'Surv(fineTime, status == 1) ~ age + smoker + stage + crp + weight + nodes + marker';
const planWith = (site, variables = {}, seed = 1) => ({
  model: 'cox',
  formula: FORMULA,
  data: patients(`${seed} internal`, 300),
  variables,
  studies: [{ name: 'north', data: site, models: [{ formula: FORMULA }] }],
});
const SITE = patients('site', 700);

describe("a site's coding", () => {
  it.each([
    ['smoker', 'other-codes', (value) => 2 - value],
    ['status', 'other-codes', (value) => value + 1],
    ['stage', 'other-codes', (value, row) => (row % 50 ? value : 9)],
    ['age', 'stray-values', (value, row) => (row < 2 ? 999 : value)],
    ['crp', 'stray-values', (value, row) => (row % 30 ? value : -9)],
    ['age', 'other-units', (value) => 12 * value],
    ['fineTime', 'other-time-scale', (value) => 365 * value],
  ])('of %s is refused as %s, as no population could show it: %#', async (variable, code, change) => {
    await expect(fit(planWith(changed(SITE, variable, change)))).rejects.toMatchObject({ code, variable });
  });

  it.each([
    ['stage', 'other-codes', (value) => value - 1],
    ['smoker', 'other-codes', (value, row) => (row % 20 ? value : 2)],
    ['age', 'stray-values', (value, row) => (row ? value : 620)],
    ['weight', 'stray-values', (value, row) => (row ? value : 0)],
    ['age', 'other-units', (value) => (value - 60) / 10],
    ['weight', 'other-units', (value) => 2.205 * value],
    ['crp', 'other-units', (value) => value / 10],
    ['marker', 'other-units', (value) => 10 * value],
    ['fineTime', 'other-time-scale', (value) => 12 * value],
    ['fineTime', 'other-time-scale', (value) => value / 7],
  ])('of %s is doubted in the result as %s: %#', async (variable, code, change) => {
    const { warnings } = await fit(planWith(changed(SITE, variable, change)));
    expect(warnings).toContainEqual({ code, study: 'north', message: expect.stringContaining(`its ${variable} `) });
    expect(JSON.stringify(warnings)).not.toContain('620');
  });

  it('passes where a percentage runs from 1 to 39 in one place and 6 to 75 in another', async () => {
    const spread = (data, low, high, power) =>
      changed(data, 'crp', (_, row) => low + (high - low) * ((row % 97) / 96) ** power);
    const plan = planWith(spread(SITE, 6, 75, 0.7));
    expect((await fit({ ...plan, data: spread(plan.data, 1, 39, 3) })).studies).toHaveLength(1);
  });

  it('passes where the patients are only older, sicker or followed for less long', async () => {
    for (let seed = 0; seed < 20; seed++) {
      let site = patients(`older ${seed}`, 150 + 50 * seed, { ageShift: seed % 2 ? 20 : -20 });
      site = changed(site, 'crp', (value) => 3 * value);
      site = changed(site, 'stage', (value, row) => (row % 3 ? Math.min(value + 1, 4) : value));
      site = changed(site, 'nodes', (value, row) => value + (row % 3));
      site = changed(site, 'status', (value, row) => (site.fineTime[row] > 1.5 ? 0 : value));
      site = changed(site, 'fineTime', (value) => Math.min(value, 1.5));
      expect(codesOf(await fit(planWith(site, {}, seed))).filter((code) => /^(stray|other)-/.test(code))).toEqual([]);
    }
  });

  it('passes within a declared range, and only there', async () => {
    const site = changed(SITE, 'weight', (value) => 2.205 * value);
    expect((await fit(planWith(site, { weight: { range: [20, 400] } }))).studies).toHaveLength(1);
    await expect(fit(planWith(site, { weight: { range: [20, 200] } }))).rejects.toMatchObject({
      code: 'outside-range',
    });
  });

  it('cannot be probed more finely than two digits of a range', async () => {
    const site = changed(SITE, 'weight', (value, row) => (row ? value : 133.33));
    for (const limit of [133.32, 133.34])
      expect((await fit(planWith(site, { weight: { range: [0, limit] } }))).n).toBe(300);
  });

  it('is described without any internal value', async () => {
    const { plan, rows, questions } = await readInternal(parsePlan(planWith(SITE)));
    const expected = expectationsFor(plan, rows, questions.get('north'));
    expect(expected).toContainEqual({ name: 'stage', codes: [1, 2, 3] });
    const scales = expected.filter(({ scale }) => scale);
    expect(scales.map(({ name }) => name)).toEqual(['age', 'crp', 'fineTime', 'marker', 'weight']);
    for (const { name, scale } of scales) for (const value of scale) expect(plan.data[name]).not.toContain(value);
  });
});

describe("the internal file's coding", () => {
  const data = { ...patients('own', 300), vital: SITE.status.slice(0, 300).map((dead) => (dead ? 'Dead' : 'Alive')) };
  data.gender = data.sex.map((sex) => (sex === 'M' ? 'Male' : 'Female'));
  data.CNSR = data.status;
  data.seen = data.age.map((_, row) => `2015-01-${10 + (row % 20)}`);
  const once = (name, value) => changed(data, name, (own, row) => (row === 7 ? value : own));
  const cox = (formula, own, variables = {}) => ({
    model: 'cox',
    formula: formula.includes('~') ? formula : `Surv(time, status) ~ ${formula}`,
    data: own,
    variables,
  });

  it.each([
    ['age', once('age', 999), 'stray-values', /age holds 999/, { age: { missing: [999] } }],
    ['age', once('age', 620), 'stray-values', /row 8: age holds 620/, { age: { range: [0, 700] } }],
    ['crp', once('crp', -9), 'stray-values', /crp holds -9/, { crp: { missing: [-9] } }],
    ['smoker', once('smoker', 9), 'stray-values', /smoker holds 9/, { smoker: { missing: [9] } }],
    ['age + strata(gender)', once('gender', 'Femal'), 'misspelt-label', /"Femal"/, { gender: { missing: ['Femal'] } }],
    [
      'I(gender == "Male")',
      once('gender', 'M'),
      'misspelt-label',
      /"M"/,
      { gender: { levels: ['Male', 'Female', 'M'] } },
    ],
    [
      'Surv(time, vital == "Dead") ~ age',
      once('vital', 'Daed'),
      'misspelt-label',
      /"Daed"/,
      { vital: { missing: ['Daed'] } },
    ],
    ['Surv(time, CNSR) ~ age', data, 'censoring-flag', /CNSR == 0/, { CNSR: { event: 1 } }],
  ])('warns under %s, until the plan settles it: %#', async (formula, own, code, message, variables) => {
    expect((await fit(cox(formula, own))).warnings).toContainEqual({ code, message: expect.stringMatching(message) });
    expect(codesOf(await fit(cox(formula, own, variables)))).not.toContain(code);
  });

  it('warns of a date as a term, and of a dozen rows', async () => {
    expect(codesOf(await fit(cox('seen', data)))).toContain('date-as-term');
    expect(codesOf(await fit(cox('as.numeric(seen)', data)))).not.toContain('date-as-term');
    const first = (n) => ({
      model: 'linear',
      formula: 'level ~ age',
      data: { level: data.level.slice(0, n), age: data.age.slice(0, n) },
    });
    expect(codesOf(await fit(first(12)))).toContain('few-residual-df');
    expect(codesOf(await fit(first(60)))).not.toContain('few-residual-df');
  });

  it.each([
    ['Stage IIIA', 'Stage IIIB'],
    ['Grade 1', 'Grade 2'],
    ['HER2+', 'HER2-'],
    ['Female', 'Male'],
    ['typical', 'atypical'],
  ])('takes a rare %s beside %s as meant', async (common, rare) => {
    const own = { ...data, kind: data.age.map((_, row) => (row < 2 ? rare : common)) };
    expect(codesOf(await fit(cox('age + strata(kind)', own)))).not.toContain('misspelt-label');
  });

  it("keeps a patient's own cell out of the aggregates", async () => {
    const own = changed(once('gender', 'Femal'), 'age', (value, row) => (row ? value : 620.25));
    const { warnings } = computeAggregates(await readInternal(parsePlan(cox('age + strata(gender)', own))), new Map());
    expect(codesOf({ warnings })).toEqual(['stray-values', 'misspelt-label']);
    expect(JSON.stringify(warnings)).not.toMatch(/620|Femal\b/);
  });
});

describe('a site that lacks a level', () => {
  const without = (level) =>
    Object.fromEntries(
      Object.entries(SITE).map(([name, values]) => [name, values.filter((_, row) => SITE.stage[row] !== level)]),
    );
  const plan = (site, terms = 'age + stage') => ({
    model: 'logistic',
    formula: 'relapse ~ age + stage + marker',
    data: patients('own', 300),
    variables: { stage: { levels: [1, 2, 3] } },
    studies: [{ name: 'north', data: site, models: [{ formula: `relapse ~ ${terms}` }] }],
  });
  const alone = async (data, levels) =>
    estimatesOf(
      await fit({ model: 'logistic', formula: 'relapse ~ age + stage', data, variables: { stage: { levels } } }),
    );
  const reported = ({ studies }) =>
    Object.fromEntries(studies[0].figures.map(({ label, reported }) => [label, reported.estimate]));

  it('gives the other terms', async () => {
    const [result, [, age, stage2]] = [await fit(plan(without(3))), await alone(without(3), [1, 2])];
    expect(reported(result)).toEqual({ age: expect.closeTo(age, 9), stage2: expect.closeTo(stage2, 9) });
    expect(codesOf(result)).toContain('absent-level');
  });

  it('gives no contrast at all if the level is the reference', async () => {
    const [, age] = await alone(without(1), [2, 3]);
    expect(reported(await fit(plan(without(1))))).toEqual({ age: expect.closeTo(age, 9) });
    await expect(fit(plan(without(1), 'age * stage'))).rejects.toMatchObject({ code: 'absent-level' });
  });
});
