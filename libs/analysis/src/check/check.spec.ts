import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parsePlan } from '#protocol';
import { scratchFolder } from '../../../../test/support/cli.js';
import { sitesAgainstEachOther } from '../rows/coding/peers.js';
import { cohort } from '../testing/cohort.js';
import { checkPlan } from './check.js';
import { mistakesIn } from './mistakes.js';

const check = (plan) => checkPlan(Promise.resolve(parsePlan(plan)));
const codesIn = (list) => list.map(({ code }) => code);

describe('the mistakes in a submitted plan', () => {
  const own = cohort('own', 300);
  const data = {
    ...own,
    marker: own.marker.with(2, ''),
    ward: own.centre.with(7, 'SECRET'),
    note: own.age.map((_, row) => `SECRET ${row}`),
    dose: own.exposure.map(String).with(4, 'SECRET'),
  };
  const rows = data.age.map((_, row) => Object.values(data).map((values) => values[row]));
  function mistakes(rest) {
    const path = join(scratchFolder(), 'rows.csv');
    writeFileSync(path, [Object.keys(data), ...rows].join('\n'));
    const plan = { model: 'cox', formula: 'Surv(fineTime, status) ~ age + sex', data: 'cohort', ...rest };
    return mistakesIn({ plan: parsePlan(plan), path });
  }
  const patient = (values, time = 3) => ({ predictions: [{ name: 'one', values, time }] });
  const reduced = (model) => ({ studies: [{ name: 'north', site: 'north', models: [model] }] });

  it.each([
    [patient({ age: 60 }), /"one" needs a value of sex/],
    [patient({ age: 60, sex: 'Male' }), /"Male".*"F", "M"/],
    [patient({ age: 60, sex: 'F' }, 1825), /past the last internal follow-up\. Choose/],
    [{ describe: ['agee'] }, /Did you mean "age"/],
    [reduced({ formula: 'Surv(fineTime, status) ~ sex', terms: ['sex'] }), /no term "sex".*"sexM"/],
    [reduced({ formula: 'Surv(fineTime, status) ~ ward', terms: ['ward'] }), /no term "ward".*"wardwest"/],
    [{ variables: { sex: { levels: ['F', 'Male'] } } }, /`levels` lack \(its common values are "F", "M"\)/],
    [{ variables: { sex: { levels: ['F', 'M', 'X'] } } }, /"X" of sex is absent/],
    [{ formula: 'Surv(time, status) ~ ward', variables: { ward: { levels: ['east', 'west'] } } }, /`levels` lack/],
    [{ model: 'poisson', formula: 'level ~ age' }, /needs counts.*`model: linear`/],
    [{ model: 'logistic', formula: 'stage ~ age' }, /which value is the event/],
    [{ subset: 'age > 500' }, /No row of the data set cohort meets the subset age > 500/],
    [{ subset: 'note == "x"' }, /"x" is not a level of note/],
    [{ subset: 'ward == "SECRT"' }, /"SECRT" is not a level of ward/],
    [{ effects: [{ name: 'sex', compare: { sex: ['F', 'Male'] }, time: 3 }] }, /"Male"/],
    [{ effects: [{ name: 'marker', compare: { marker: [0, 1] }, time: 3 }] }, /marker/],
    [{ effects: [{ name: 'sex', compare: { sex: ['F', 'M'] }, time: 900 }] }, /follow-up/],
    [{ effects: [{ name: 'sex', compare: { sex: ['F', 'M'] }, time: 3, where: 'age > 500' }] }, /age > 500|`where`/],
    [{ imputation: { column: 'stage' } }, /copies|copy/],
    [{ formula: 'Surv(time, status) ~ marker', imputation: { auxiliary: ['note'] } }, /note has .* too many/],
  ])('%j are told, with no cell', async (rest, sentence) => {
    const told = (await mistakes(rest)).map(({ message }) => message).join('\n');
    expect(told).toMatch(sentence);
    expect(told).not.toMatch(/SECRET|rows\.csv|\d\.\d{3}/);
  });

  it('do not include a value that a prediction does not need, which is only a doubt', async () => {
    const plan = { model: 'cox', formula: 'Surv(time, status) ~ age', data: own, ...patient({ age: 60, marker: 1 }) };
    expect(await check(plan)).toMatchObject({ ok: true, warnings: [{ code: 'unused-value' }] });
  });

  it('are none in a sound plan, or where only the file is at fault', async () => {
    expect(await mistakes({ ...patient({ age: 60, sex: 'F' }), describe: true, subset: 'age > 40' })).toEqual([]);
    expect(await mistakes({ formula: 'Surv(time, status) ~ log(dose)' })).toEqual([]);
  });
});

describe('a plan without data', () => {
  const sites = (south, rest = {}) => ({
    model: 'logistic',
    formula: 'relapse ~ age + sex + marker',
    studies: [
      { name: 'north', data: cohort('north', 300) },
      { name: 'south', data: south, models: [{ formula: 'relapse ~ age + sex' }] },
    ],
    ...rest,
  });
  const south = cohort('south', 300);

  it('is checked site by site', async () => {
    const report = await check(sites(south));
    expect(report).toMatchObject({ ok: true, terms: ['age', 'sexM', 'marker'], warnings: [] });
    expect(report.studies).toMatchObject([{ isComplete: true, data: { n: 300 } }, { data: { n: 300 } }]);
  });

  it.each([
    [{ ...south, age: undefined }, {}, 'unknown-column'],
    [{ ...south, sex: south.sex.map((sex) => (sex === 'M' ? 'male' : 'female')) }, {}, 'other-labels'],
    [{ ...south, relapse: south.relapse.map((value) => value + 1) }, {}, 'other-codes'],
    [south, { predictions: [{ name: 'one', values: { age: 60 } }] }, 'incomplete-prediction'],
  ])('is refused: %#', async (data, rest, code) => {
    const columns = Object.fromEntries(Object.entries(data).filter(([, values]) => values));
    expect(codesIn((await check(sites(columns, rest))).problems)).toContain(code);
  });

  it('lets a site that cannot fit alone wait for later rounds', async () => {
    const sameAge = { ...south, age: south.age.map(() => 60) };
    expect(await check(sites(sameAge))).toMatchObject({ ok: true, warnings: [{ code: 'constant-column' }] });
    expect((await check(sites(sameAge, { rounds: 1 }))).ok).toBe(false);
  });

  it('holds the dictionaries against each other', () => {
    const held = (entries, variables = {}) => {
      const studies = entries.map((_, k) => ({ name: `site ${k}`, site: `site ${k}` }));
      const plan = parsePlan({ model: 'linear', formula: 'y ~ x', variables, studies });
      return sitesAgainstEachOther(plan, new Map(entries.map((entry, k) => [`site ${k}`, [{ name: 'x', ...entry }]])));
    };
    const unit = (text) => ({ type: 'number', unit: text });
    const codes = (...levels) => ({ type: 'number', levels: levels.map(String) });
    const labels = (...levels) => ({ type: 'factor', levels });
    expect(() => held([unit('mg/dL'), unit('mmol/L')])).toThrow(/"site 1" gives x in mmol\/L/);
    expect(held([unit('mm Hg'), unit('mmHg')]).warnings).toEqual([]);
    expect(() => held([codes(0, 1), codes(1, 2), codes(0, 1)])).toThrow(/"site 1" codes x as 1, 2/);
    expect(held([codes(0, 1), codes(1, 2)], { x: { range: [0, 2] } }).expected[0]).toEqual({
      name: 'x',
      range: [0, 2],
    });
    expect(held([codes(0, 1), codes(0, 1, 9)], { x: { missing: [9] } }).expected[0].codes).toEqual([0, 1]);
    expect(held([codes(1, 2, 3), codes(2, 3), codes(1, 2, 3)]).expected[0].codes).toEqual([1, 2, 3]);
    expect(codesIn(held([labels('Male', 'Female'), labels('Male', 'Femal')]).warnings)).toEqual(['other-labels']);
    expect(held([labels('I', 'II', 'III'), labels('II', 'III', 'IV')]).warnings).toEqual([]);
  });
});
