import { describe, expect, it } from 'vitest';
import { fit } from '../index.js';
import { cohort, errorsOf, estimatesOf } from '../testing/cohort.js';

const typed = (formula, estimates, more = {}) =>
  fit({
    model: 'logistic',
    formula: 'relapse ~ age + sex + factor(stage) + marker',
    data: cohort(1, 400),
    studies: [{ name: 'paper', n: 3000, models: [{ formula: `relapse ~ ${formula}`, estimates, ...more }] }],
  });

describe('a figure as a paper prints it', () => {
  // The normal deviates are R's qnorm(0.995), qnorm(0.95) and qnorm(0.9995).
  const [z99, z90, z999, z95] = [2.575829303549, 1.644853626951, 3.290526731492, 1.95996398454];
  const width = Math.log(1.05 / 1.01);
  const rounding = (0.01 / 1.03) ** 2 / 12;
  it.each([
    [{ ratio: 1.03, p: 0.01 }, 1.03, Math.log(1.03) / z99],
    [{ ratio: 1.03, p: '<0.001' }, 1.03, Math.log(1.03) / z999],
    [{ ratio: 1.03, ci: [1.01, 1.05] }, 1.03, width / 2 / z95],
    [{ ratio: 1.03, ci: [1.01, 1.05], level: 90 }, 1.03, width / 2 / z90],
    [{ ratio: '1.03 (99% CI 1.01–1.05)' }, 1.03, width / 2 / z99],
    [{ ratio: 1.3, ci: [1.1, 1.55], per: 10 }, 1.3 ** 0.1, Math.log(1.55 / 1.1) / 20 / z95],
    [{ ratio: 1.03, ci: [1.01, 1.05], digits: 2 }, 1.03, Math.sqrt((width / 2 / z95) ** 2 + rounding)],
    [{ ratio: '1.03 (1.03–1.03)' }, 1.03, Math.sqrt((0.01 / 1.03 / 2 / z95) ** 2 + rounding)],
  ])('%j', async (age, ratio, se) => {
    const { reported } = (await typed('age', { age })).studies[0].figures[0];
    expect(reported).toEqual({ estimate: expect.closeTo(Math.log(ratio), 12), se: expect.closeTo(se, 12) });
  });
});

describe("a paper's own reference level", () => {
  it('gives the result of the same contrasts from ours', async () => {
    const ours = await typed('sex + factor(stage)', { sexM: 0.3, 'factor(stage)2': 0.4, 'factor(stage)3': 0.9 });
    const theirs = await typed(
      'sex + factor(stage)',
      { sexF: -0.3, 'factor(stage)1': -0.9, 'factor(stage)2': -0.5 },
      { reference: { sex: 'M', stage: 3 } },
    );
    for (const part of [estimatesOf, errorsOf])
      part(theirs).forEach((value, j) => expect(value).toBeCloseTo(part(ours)[j], 9));
  });

  it('is never mistaken for a misspelling of another level', async () => {
    for (const term of ['sexF', 'sexX', 'factor(stage)4']) {
      const { message } = await typed('sex + factor(stage)', { [term]: 0.3 }).catch((error) => error);
      expect(message).not.toContain('Did you mean');
      expect(/reference level/.test(message)).toBe(term === 'sexF');
    }
    await expect(typed('marker', { markr: 0.3 })).rejects.toThrow('Did you mean "marker"?');
  });

  it('cannot share numbers that come from the internal rows', async () => {
    await expect(typed('scale(age)', { 'scale(age)': 0.3 })).rejects.toMatchObject({ code: 'data-dependent-term' });
  });
});

describe('advice', () => {
  const data = cohort(2, 200);
  const first = (name, value) => ({ ...data, [name]: data[name].with(0, value) });
  it.each([
    ['poisson', 'count ~ age + offset(log(exposure))', first('exposure', 0), /no exposure/, /\+ 1/],
    ['linear', 'level ~ marker', first('marker', '<0.5'), /limit of measurement/, /variables\.marker\.missing/],
    [
      'linear',
      'level ~ sex * centre',
      { ...data, centre: data.centre.map((own, row) => (data.sex[row] === 'F' ? 'west' : own)) },
      /no rows with sex "F" and centre "east"/,
      /centre a/,
    ],
  ])('for a %s model of %s does no harm', async (model, formula, own, says, never) => {
    const { message } = await fit({ model, formula, data: own }).catch((error) => error);
    expect(message).toMatch(says);
    expect(message).not.toMatch(never);
  });
});
