import { describe, expect, it } from 'vitest';
import {
  buildDesign,
  evaluateNumber,
  evaluateSubgroup,
  parseExpression,
  parseFormula,
  restrictCoding,
} from './index.js';
import { prepare, usageOf } from './testing/frames.js';

const data = {
  y: [0, 1, 1, 0, 1],
  time: [5, 3, 8, 1, 2],
  status: [1, 2, 2, 1, 1],
  age: [50, 61, 47, 70, 58],
  stage: [1, 2, 4, 2, 1],
  sex: ['M', 'F', 'F', 'M', 'F'],
};
const variables = { stage: { levels: [4, 1, 2] }, status: { event: 2 } };
const COX = 'Surv(time, status) ~ stage + sex + log(age)';
const refusal = (code, variable, message = '') => ({
  code,
  variable,
  exitCode: 2,
  message: expect.stringContaining(message),
});

async function subgroup(text, columns = data) {
  const { frame } = await prepare('y ~ 1', columns, { variables: { stage: variables.stage }, expressions: [text] });
  return [...evaluateSubgroup(parseExpression(text), frame)];
}

describe('the internal study', () => {
  it('settles the coding, with the first declared level as the reference', async () => {
    const { frame, design, outcome } = await prepare(COX, data, { model: 'cox', variables });
    expect(design.names).toEqual(['stage1', 'stage2', 'sexM', 'log(age)']);
    expect([...outcome.status]).toEqual([0, 1, 1, 0, 0]);
    expect(frame.warnings).toEqual([]);
    expect(frame.coding.variables).toEqual([
      { name: 'age', type: 'number' },
      { name: 'sex', type: 'factor', levels: ['F', 'M'] },
      { name: 'stage', type: 'factor', levels: ['4', '1', '2'] },
      { name: 'status', type: 'factor', levels: ['1', '2'], event: ['2'] },
      { name: 'time', type: 'number' },
    ]);
  });

  it('drops incomplete rows before it settles levels, and still names a row by its place', async () => {
    const gappy = { ...data, age: [null, -9, 47, 0, 58], sex: ['X', 'F', 'F', 'M', 'F'] };
    const options = { variables: { age: { missing: [-9] } } };
    const { frame, design } = await prepare('y ~ age + sex', gappy, options);
    expect([frame.n, frame.rowsDropped, design.names]).toEqual([3, 2, ['(Intercept)', 'age', 'sexM']]);
    await expect(prepare('y ~ log(age)', gappy, options)).rejects.toMatchObject(
      refusal('log-not-positive', 'log(age)', 'row 4'),
    );
  });

  it("shares a caller's array, never writes to it, and builds a term once", async () => {
    const age = Float64Array.from(data.age);
    const { frame, design } = await prepare('y ~ age * sex', { ...data, age });
    expect(design.columns[1]).toBe(age);
    expect(buildDesign(parseFormula('y ~ age + age:sex'), frame, 'linear').columns[2]).toBe(design.columns[3]);
    await prepare('y ~ age', { ...data, age }, { variables: { age: { missing: [50] } } });
    expect([...age]).toEqual(data.age);
  });

  it('compares a factor by its labels', async () => {
    expect(await subgroup('stage == 4')).toEqual([0, 0, 1, 0, 0]);
    expect(await subgroup('stage %in% c(1, "2") & !sex == "M"')).toEqual([0, 1, 0, 0, 1]);
    expect(await subgroup('sex == other', { ...data, other: ['M', 'M', 'F', 'A', 'A'] })).toEqual([1, 0, 1, 0, 0]);
  });

  it('takes yes and no as 1 and 0 where a number is needed', async () => {
    const words = { y: ['No', 'Yes', 'yes', 'Yes'], smoker: ['no', 'yes', 'no', 'no'] };
    const { outcome, frame, design } = await prepare('y ~ smoker', words, { model: 'logistic' });
    expect([...outcome.values]).toEqual([0, 1, 1, 1]);
    expect(design.names[1]).toBe('smokeryes');
    expect(frame.coding.variables[1]).toEqual({ name: 'y', type: 'number' });
    expect([...evaluateNumber(parseExpression('smoker'), frame)]).toEqual([0, 1, 0, 0]);
    expect([...evaluateSubgroup(parseExpression('smoker == 1'), frame)]).toEqual([0, 1, 0, 0]);
  });

  it.each([
    ['stage == 3', refusal('unknown-level', 'stage', '"3" is not a level')],
    ['stage < 2', refusal('factor-as-number', 'stage', '%in%')],
    ['stage + 1 == 2', refusal('factor-as-number', 'stage')],
    ['age == "old"', refusal('text-as-number', 'age')],
    ['age', refusal('not-a-condition', 'age')],
    ['sex == M', refusal('unknown-column', 'M')],
  ])('refuses the subgroup %s', (text, error) => expect(subgroup(text)).rejects.toMatchObject(error));

  it.each([
    ['y ~ agee', {}, refusal('unknown-column', 'agee', 'Did you mean "age"?')],
    ['y ~ toString', {}, refusal('unknown-column', 'toString')],
    ['status ~ age', { model: 'logistic' }, refusal('outcome-not-binary', 'status', 'event: …')],
    ['sex ~ age', { model: 'logistic' }, refusal('outcome-not-binary', 'sex')],
    ['Surv(time, status) ~ age', { model: 'cox' }, refusal('outcome-not-binary', 'status')],
    ['Surv(time - 2, y) ~ age', { model: 'cox' }, refusal('negative-time', 'time - 2', 'row 4')],
    ['Surv(time, y) ~ age', {}, refusal('outcome-model-mismatch', 'Surv(time, y)')],
    ['I(age/2) ~ sex', { model: 'poisson' }, refusal('outcome-not-count', 'I(age/2)', 'row 2')],
    ['y ~ strata(sex)', {}, refusal('misplaced-strata', undefined)],
    ['age ~ log(y)', {}, refusal('log-not-positive', 'log(y)', 'log of zero')],
    ['age ~ sqrt(y - 1)', {}, refusal('sqrt-negative', 'sqrt(y - 1)')],
    ['age ~ I(1/y > 0)', {}, refusal('division-by-zero', '1/y')],
    ['y ~ exp(age * 100)', {}, refusal('not-finite', 'exp(age * 100)')],
    ['y ~ stage', { variables: { stage: { levels: [1, 2] } } }, refusal('undeclared-level', 'stage', 'row 3')],
    ['y ~ stage', { variables: { stage: { levels: [1, 2, 3, 4] } } }, refusal('absent-level', 'stage', '"3"')],
    ['y ~ sex', { variables: { sex: { missing: ['M'] } } }, refusal('single-level', 'sex')],
    ['y ~ sex', { variables: { sex: { missing: ['M', 'F'] } } }, refusal('no-complete-rows', 'sex')],
    ['y ~ stage', { variables: { stgae: { levels: [1, 2, 4] } } }, refusal('unknown-variable', 'stgae', '"stage"?')],
    ['y ~ Stage', { variables: { stage: { levels: [1, 2, 4] } } }, refusal('unknown-variable', 'stage', '"Stage"?')],
    ['status ~ age', { variables: { status: { event: 3 } } }, refusal('event-not-found', 'status')],
    ['y ~ sex', { variables: { sex: { event: 'M' } } }, refusal('misplaced-event', 'sex')],
  ])('refuses %s with %j', (text, options, error) => expect(prepare(text, data, options)).rejects.toMatchObject(error));

  it('refuses two coefficients of one name', async () => {
    await expect(prepare('y ~ sex + sexM', { ...data, sexM: data.age })).rejects.toMatchObject(
      refusal('duplicate-term', 'sexM'),
    );
  });

  it('warns of a third value in an event column until its levels are declared', async () => {
    const run = (status) => prepare('stage ~ age', data, { model: 'logistic', variables: { stage: status } });
    const { frame, outcome } = await run({ event: 2 });
    expect([...outcome.values]).toEqual([0, 1, 0, 1, 0]);
    expect(frame.warnings).toMatchObject([{ code: 'event-coding' }]);
    expect((await run({ event: 2, levels: [1, 2, 4] })).frame.warnings).toEqual([]);
    expect((await run({ event: [2, 4] })).frame.warnings).toEqual([]);
  });
});

describe('a site', () => {
  async function atSite(changes, text = COX) {
    const { frame, usage } = await prepare(text, data, { model: 'cox', variables });
    return prepare(text, { ...data, ...changes }, { model: 'cox', fixed: restrictCoding(frame.coding, usage) });
  }

  it('codes as the internal study does, however it spells its labels', async () => {
    const site = await atSite({ sex: [' m', 'f', 'F', 'M ', 'f'], stage: ['1.0', '02', '4', '2', '1'] });
    expect(site.design).toEqual((await atSite({})).design);
  });

  it.each([
    [{ status: [0, 1, 1, 0, 0] }, refusal('undeclared-level', 'status', '"0"')],
    [{ status: [1, 2, 9, 1, 1] }, refusal('undeclared-level', 'status', 'row 3')],
    [{ status: [1, 1, 1, 1, 1] }, refusal('event-not-found', 'status')],
    [{ sex: [1, 2, 2, 1, 2] }, refusal('undeclared-level', 'sex')],
    [{ age: data.sex }, refusal('not-a-number', 'age')],
    [{ age: [50, 61, NaN, 70, 58] }, refusal('absent-level', 'stage', '"4"')],
  ])('refuses %j', (changes, error) => expect(atSite(changes)).rejects.toMatchObject(error));

  it("holds factor() to the internal study's levels", async () => {
    const text = 'Surv(time, status) ~ factor(y)';
    await expect(atSite({ y: [0, 1, 2, 0, 1] }, text)).rejects.toMatchObject(refusal('undeclared-level', 'factor(y)'));
    await expect(atSite({ y: [1, 1, 1, 1, 1] }, text)).rejects.toMatchObject(refusal('absent-level', 'factor(y)'));
  });

  it('has strata of its own', async () => {
    const { design } = await atSite({ sex: ['c', 'a', 'b', 'a', 'c'] }, 'Surv(time, status) ~ age + strata(sex)');
    expect([...design.strata]).toEqual([2, 0, 1, 0, 2]);
  });

  it('gets the same coding from the whole plan as from its own part', async () => {
    const part = 'Surv(time, status) ~ factor(y) + strata(sex)';
    const whole = await prepare(`${COX} + factor(y) + factor(age > 50)`, data, { model: 'cox', variables });
    const own = await prepare(part, data, { model: 'cox', variables });
    expect(restrictCoding(whole.frame.coding, usageOf(part))).toEqual(restrictCoding(own.frame.coding, own.usage));
  });
});
