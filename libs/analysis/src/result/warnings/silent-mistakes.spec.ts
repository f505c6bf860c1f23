import { describe, expect, it } from 'vitest';
import { parsePlan } from '#protocol';
import { fit, readStudyRows, summarizeRows } from '../../index.js';
import { codesOf, cohort, OUTCOMES } from '../../testing/cohort.js';

const own = cohort('own', 400);
const planOf = (model, rest) => ({ model, formula: `${OUTCOMES[model]} ~ age + sex + marker`, data: own, ...rest });
const typed = (model, estimates, rest = {}, terms = 'age + sex') =>
  planOf(model, {
    studies: [{ name: 'paper', n: 3000, models: [{ formula: `${OUTCOMES[model]} ~ ${terms}`, estimates }] }],
    ...rest,
  });
const codes = async (plan) => codesOf(await fit(plan));

describe('a risk beside other values of the status', () => {
  const data = { ...own, cause: own.status.map((dead, row) => (dead ? ['cancer', 'heart'][row % 2] : 'alive')) };
  const predictions = [{ name: 'old', values: { age: 70, sex: 'F' }, time: 4 }];
  const effects = [{ name: 'sex', compare: { sex: ['F', 'M'] }, time: 4 }];
  const cox = (status, cause, rest) =>
    planOf('cox', { data, formula: `Surv(time, ${status}) ~ age + sex`, variables: cause ? { cause } : {}, ...rest });

  it.each([
    ['cause', { event: 'cancer' }, { predictions }, true],
    ['cause == "cancer"', undefined, { effects }, true],
    ['cause', { event: 'cancer' }, {}, false],
    ['cause', { event: 'cancer', competing: [] }, { predictions }, false],
    ['cause', { event: 'cancer', competing: ['heart'] }, { predictions }, false],
    ['cause != "alive"', undefined, { predictions }, false],
    ['status', undefined, { predictions }, false],
  ])('under %s and %j: %#', async (status, cause, rest, warns) => {
    expect((await codes(cox(status, cause, rest))).includes('competing-events')).toBe(warns);
  });
});

describe('the internal file, given again as a study', () => {
  const data = { ...own, marker: own.marker.map((value, row) => (row % 4 ? value : null)) };
  const again = (model, rows, more = {}) =>
    planOf(model, {
      data,
      studies: [{ name: 'again', data: rows, models: [{ formula: `${OUTCOMES[model]} ~ age + sex` }], ...more }],
    });

  it.each(['logistic', 'cox'])('is found in a %s model, though it keeps more rows', async (model) => {
    expect(await codes(again(model, own))).toContain('duplicate-study');
    expect(await codes(again(model, own, { overlap: 'all' }))).not.toContain('duplicate-study');
  });

  it('is not seen in other patients of the same number', async () => {
    for (let seed = 0; seed < 20; seed++)
      expect(await codes(again('logistic', cohort(seed, 400)))).not.toContain('duplicate-study');
  });
});

describe('a ratio that is typed as a coefficient', () => {
  it.each(['fixed', 'random'])('is named under %s', async (weighting) => {
    const slip = await codes(typed('cox', { sexM: { estimate: 1.35, ci: [1.23, 1.48] } }, { weighting }));
    expect(slip).toContain('ratio-as-estimate');
    expect(slip).toContain(weighting === 'random' ? 'distant-study' : 'incompatible-studies');
    expect(await codes(typed('cox', { sexM: { ratio: 1.35, ci: [1.23, 1.48] } }, { weighting }))).toEqual([]);
  });
});

describe('a figure that cannot be an estimate', () => {
  it.each([
    ['logistic', { sexM: { estimate: -17.6, se: 0.3 } }],
    ['cox', { sexM: { estimate: 18.2, se: 2400 } }],
    ['logistic', { age: 35 }],
  ])('is refused in a %s model: %j', async (model, estimates) => {
    const variable = Object.keys(estimates)[0];
    await expect(fit(typed(model, estimates))).rejects.toMatchObject({ code: 'not-an-estimate', variable });
  });

  it('is refused in a supplied summary', async () => {
    const plan = planOf('logistic', {
      studies: [{ name: 'north', site: 'north', models: [{ formula: 'relapse ~ sex' }] }],
    });
    const made = summarizeRows(await readStudyRows(parsePlan(plan), 'north', cohort('north', 150)));
    const supplied = (summary) => fit({ ...plan, studies: [{ ...plan.studies[0], site: undefined, summary }] });
    await expect(supplied({ ...made, estimates: [-18] })).rejects.toMatchObject({ code: 'not-an-estimate' });
    expect((await supplied(made)).studies).toHaveLength(1);
  });

  it.each([
    ['logistic', 'I(age/1000)', { 'I(age/1000)': 30 }],
    ['logistic', 'sex * I(age + 2000)', { sexM: -20 }],
    ['linear', 'sex', { sexM: 40 }],
  ])('is not a large %s coefficient of %s', async (model, terms, estimates) => {
    expect((await fit(typed(model, estimates, {}, terms))).studies).toHaveLength(1);
  });
});

describe('an outcome', () => {
  it.each([
    ['Surv(fineTime, fineTime < 5)', true],
    ['Surv(pmin(fineTime, 5), fineTime <= 5)', false],
    ['Surv(pmin(fineTime, 5), status == 1 & fineTime <= 5)', false],
  ])('of %s is doubted: %s', async (outcome, warns) => {
    expect((await codes(planOf('cox', { formula: `${outcome} ~ age` }))).includes('time-as-status')).toBe(warns);
  });

  it.each([
    ['logistic', 'relapse', {}, 'relapse == 1'],
    ['logistic', 'sex', { sex: { event: 'M' } }, 'sex == "M"'],
    ['cox', 'Surv(time, stage)', { stage: { event: [2, 3] } }, 'stage %in% c(2, 3)'],
    ['cox', 'Surv(time, status == 0)', {}, 'status == 0'],
  ])('of a %s model, %s, has its event in the result', async (model, outcome, variables, event) => {
    expect((await fit(planOf(model, { formula: `${outcome} ~ age`, variables }))).event).toBe(event);
  });
});

describe('advice', () => {
  it('does not send a reader to internal estimates from which many rows were dropped', async () => {
    const data = { ...own, marker: own.marker.map((value, row) => (row % 4 ? value : null)) };
    const adviceOn = async (rest) =>
      (await fit(typed('logistic', { sexM: -1.5 }, rest))).warnings.find(({ code }) => code === 'incompatible-studies');
    expect((await adviceOn({ data })).message).toMatch(/100 incomplete internal rows.*`imputation` first\.$/);
    expect((await adviceOn({})).message).toMatch(/Report the internal estimates too\.$/);
  });

  it('on a random effect names the ways to write one', async () => {
    const formula = 'relapse ~ age + (1 | centre)';
    await expect(fit(planOf('logistic', { formula }))).rejects.toThrow(/cluster\(centre\).*`weighting: random`\.$/);
  });
});

it('tests proportional hazards beside a study that overlaps', async () => {
  const survival = [{ time: 3 }];
  const plan = (overlap) =>
    planOf('cox', { studies: [{ name: 'cohort', data: cohort('all', 900), survival, baseline: 'shared', overlap }] });
  const { proportionalHazards } = (await fit(plan('all'))).diagnostics;
  expect(proportionalHazards.df).toBe(3);
  expect(proportionalHazards).toEqual((await fit(plan())).diagnostics.proportionalHazards);
});
