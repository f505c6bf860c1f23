import { describe, expect, it } from 'vitest';
import { expectClose } from '../../../../test/support/close.js';
import { fit } from '../fit.js';
import { cohort, consortium } from '../testing/cohort.js';
import { forecast } from './forecast.js';

const data = cohort('forecast', 400);
const repeated = (times) =>
  Object.fromEntries(Object.entries(data).map(([name, values]) => [name, Array(times).fill(values).flat()]));
const full = { model: 'logistic', formula: 'relapse ~ age + sex', data };

describe('a forecast', () => {
  it('of a study of the whole model is the ratio of the sizes, less what ν takes', async () => {
    const studies = [{ name: 'large', n: 2000, models: [{ formula: full.formula }] }];
    const { terms } = await forecast({ ...full, studies }, { nu: [500] });
    // The study then counts for 1 / (1/N + 2/ν) rows. The model's variance and the sandwich differ a little.
    expectClose(
      terms.slice(1).map(({ fixed }) => fixed.gain),
      [6, 6],
      0.03,
    );
    expectClose(
      terms.slice(1).map(({ differing }) => differing[0].gain),
      Array(2).fill(1 + 1 / (1 / 2000 + 2 / 500) / 400),
      0.03,
    );
  });

  it.each([
    ['logistic', {}],
    ['cox', { variance: 'robust' }],
    ['cox', { effects: [{ name: 'sex', compare: { sex: ['F', 'M'] }, time: 3 }] }],
  ])('is what studies just like the internal rows give, for a %s model with %j', async (model, more) => {
    const whole = consortium(model);
    const studies = whole.studies.slice(0, 3).map((study, k) => ({ ...study, data: repeated(k + 1) }));
    const plan = { ...whole, data, studies, ...more };
    const result = await fit(plan);
    const { size, coefficients } = result.heterogeneity.trace.find((one) => one.size === 1000);
    const found = await forecast(plan, { nu: [size] });
    expect(found.studies.map(({ n }) => n)).toEqual([400, 800, 1200]);
    const gains = [...found.terms, ...(found.effects ?? [])].map(({ fixed }) => fixed.gain);
    expectClose(
      gains,
      [...result.coefficients, ...(result.effects ?? [])].map((one) => one.relativeEfficiency),
      1e-6,
    );
    expectClose(
      found.terms.map(({ differing }, j) => differing[0].se / coefficients[j].se),
      coefficients.map(() => 1),
      1e-6,
    );
  });

  it('uses no typed figure, and takes a census and imputed rows', async () => {
    const typed = (estimates?) => ({
      ...full,
      studies: [{ name: 'paper', n: 900, models: [{ formula: 'relapse ~ age', estimates }] }],
    });
    expect(await forecast(typed({ age: { estimate: 5, se: 9 } }))).toEqual(await forecast(typed()));
    const gappy = { ...data, sex: data.sex.map((sex, row) => (row % 5 ? sex : null)) };
    const studies = [{ name: 'census', n: 'population', models: [{ formula: 'relapse ~ age' }] }];
    const [, age, sex] = (await forecast({ ...full, data: gappy, imputation: { copies: 3 }, studies })).terms;
    expect(age.fixed.gain).toBeGreaterThan(20);
    expect(sex.fixed.gain).toBeLessThan(1.1);
  });

  it("needs a site's size, and refuses by name what it cannot use", async () => {
    const plan = { ...full, studies: [{ name: 'north', site: 'north', models: [{ formula: 'relapse ~ age' }] }] };
    expect((await forecast(plan, { sizes: { north: 50 } })).studies).toEqual([{ name: 'north', n: 50 }]);
    const cases = {
      'size-needed': [plan],
      'unknown-study': [plan, { sizes: { nort: 50 } }],
      'invalid-size': [plan, { sizes: { north: 0 } }],
      'no-studies': [full],
      'needs-internal-rows': [{ ...plan, data: undefined }],
    };
    for (const [code, call] of Object.entries(cases)) await expect(forecast(...call)).rejects.toMatchObject({ code });
  });
});
