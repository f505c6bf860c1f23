import { describe, expect, it } from 'vitest';
import { quantile975 } from '#estimation';
import { AGREEMENT, expectClose } from '../../../../test/support/close.js';
import { randomSource } from '../../../../test/support/random.js';
import { fit } from '../fit.js';
import { codesOf, cohort, consortium, mapColumns } from '../testing/cohort.js';
import { predict } from './predict.js';
import { riskBy } from './risks.js';
import { storedModel } from './stored-model.js';

const PATIENTS = [
  { age: 50, sex: 'F', stage: 1, marker: 0.2, exposure: 2, centre: 'east' },
  { age: 72, sex: 'M', stage: 3, marker: 1.5, exposure: 1, centre: 'west' },
];
const columns = Object.fromEntries(Object.keys(PATIENTS[0]).map((name) => [name, PATIENTS.map((one) => one[name])]));
const asked = (time?) => PATIENTS.map((values, k) => ({ name: `patient ${k}`, values, time }));
const limitsOf = ({ predictions }) =>
  predictions.flatMap((one) => [one, one.internal].flatMap(({ estimate, lower, upper }) => [estimate, lower, upper]));
const stored = async (plan) => JSON.parse(JSON.stringify(await fit(plan)));

function withOutcomes(data) {
  const { bernoulli } = randomSource('causes');
  const cause = data.status.map((status, row) => status * (1 + bernoulli(data.age[row] > 60 ? 0.5 : 0.2)));
  const grade = data.level.map((level) => ['low', 'mid|high', 'top'][Number(level > 4.5) + Number(level > 5.7)]);
  return { ...data, cause, grade };
}
const data = withOutcomes(cohort('alone', 500));
const site = withOutcomes(cohort('alone, site', 1500));
const COMPETING = { cause: { event: 1, competing: [2] } };
const planOf = (model, left, right, more = {}) => ({
  model,
  formula: `${left} ~ ${right}`,
  data,
  studies: [{ name: 'site', data: site, models: [{ formula: `${left} ~ age + sex` }] }],
  ...more,
});
const cox = (right, more?) => planOf('cox', 'Surv(fineTime, status)', right, more);

describe('a result alone', () => {
  it.each([
    ['a spline and a factor', planOf('linear', 'level', 'ns(age, df = 3) + sex + factor(stage)')],
    ['a polynomial, robustly', planOf('logistic', 'relapse', 'poly(age, 2) + sex * marker', { variance: 'robust' })],
    ['an offset', planOf('poisson', 'count', 'scale(age) + sex + offset(log(exposure))', { weighting: 'random' })],
    ['a risk ratio', planOf('risk-ratio', 'relapse', 'age + sex')],
    ["Firth's penalty", planOf('logistic', 'relapse', 'age + sex + marker', { penalty: 'firth' })],
    [
      'an ordinal outcome',
      planOf('ordinal', 'grade', 'age + sex', { variables: { grade: { levels: ['low', 'mid|high', 'top'] } } }),
    ],
    ['a Cox model', cox('age + sex + marker'), 3.3],
    ['every kind of figure', { ...consortium('cox'), ties: 'efron', weighting: 'random' }, 3],
    ['strata and weights', cox('age + sex + strata(centre)', { sampling: { weights: 'exposure' } }), 3.3],
    ['strata and an offset', cox('age + sex + offset(marker) + strata(centre)'), 3.3],
    ['collinear columns', cox('I(age + 20000) + I((age + 20000)^2) + sex'), 3.3, 1e-3],
    ['late entry', planOf('cox', 'Surv(fineTime * exposure / 5, fineTime, status)', 'age + sex'), 3.3],
    ['a Fine–Gray model', planOf('fine-gray', 'Surv(fineTime, cause)', 'age + sex', { variables: COMPETING }), 3.3],
  ])("gives the plan's own predictions, with %s", async (_, plan, time?, tolerance = AGREEMENT.fits) => {
    const result = await stored({ ...plan, predictions: asked(time) });
    const predicted = await predict(result, columns, { time });
    expectClose(limitsOf(predicted), limitsOf(result), tolerance);
    expect(predicted.predictions.map(({ atLeast }) => atLeast)).toEqual(
      result.predictions.map(({ atLeast }) => atLeast),
    );
    expect(predicted.warnings).toEqual([]);
  });

  it.each([
    ['between the times of its grid', cox('age + sex + marker')],
    [
      'where events compete',
      planOf('cox', 'Surv(fineTime, cause)', 'age + sex + strata(centre)', { variables: COMPETING }),
    ],
  ])("comes near the plan's risks %s, and says that it interpolates", async (_, plan) => {
    const predicted = await predict(await stored(plan), columns, { time: 4.3 });
    const { predictions } = await fit({ ...plan, predictions: asked(4.3) });
    predictions.forEach(({ estimate, lower, upper }, k) => {
      const own = predicted.predictions[k];
      expect(Math.abs(own.estimate - estimate)).toBeLessThan(0.1 * (upper - lower));
      expect((own.upper - own.lower) / (upper - lower)).toBeCloseTo(1, 1);
    });
    expect(codesOf(predicted)).toEqual(['interpolated-time']);
  });

  it('has an incidence whose gradient is its derivative', async () => {
    const model = storedModel(
      await stored(planOf('cox', 'Surv(fineTime, cause)', 'age + sex', { variables: COMPETING })),
    );
    const { estimates } = model.integrated;
    const risk = () => riskBy(4.3, { row: [70, 1], offset: 0 }, model.hazards.get(''), model.integrated);
    const gradient = estimates.map(() => 0);
    for (const [place, slope] of risk().gradient) gradient[place] += slope;
    const differences = estimates.map((value, j) => {
      const [up, down] = [1e-6, -1e-6].map((step) => ((estimates[j] = value + step), risk().value));
      estimates[j] = value;
      return (up - down) / 2e-6;
    });
    expectClose(gradient, differences, AGREEMENT.differences);
  });

  it("gives a consortium's predictions for one complete site", async () => {
    const studies = [data, site].map((rows, k) => ({ name: `site ${k}`, data: rows }));
    const result = await stored({ model: 'logistic', formula: 'relapse ~ age + sex', studies, predictions: asked() });
    expectClose(
      limitsOf(await predict(result, columns, { study: 'site 1' })),
      limitsOf(result.studies[1]),
      AGREEMENT.fits,
    );
    const survival = await stored({ model: 'cox', formula: 'Surv(time, status) ~ age', studies });
    await expect(predict(survival, columns, { study: 'site 1', time: 2 })).rejects.toMatchObject({
      code: 'no-baseline',
    });
    const { predictions } = await predict(survival, columns, { study: 'site 1', linear: true });
    expect(predictions[0].estimate).toBeCloseTo(50 * survival.studies[1].own[0].estimate, 9);
  });

  it('predicts after imputation as the plan does, with the limits of one t for all patients', async () => {
    const gappy = { ...data, marker: data.marker.map((value, row) => (row % 4 ? value : null)) };
    const result = await stored(
      cox('age + sex + marker', { data: gappy, imputation: { copies: 5 }, predictions: asked(3) }),
    );
    const { predictions } = await predict(result, columns, { time: 3 });
    result.predictions.forEach(({ estimate, lower, upper }, k) => {
      expect(predictions[k].estimate).toBeCloseTo(estimate, 9);
      const { link, ...own } = predictions[k];
      expect((Math.log(-Math.log1p(-own.upper)) - link.estimate) / link.se).toBeCloseTo(
        quantile975(result.predictor.df),
        9,
      );
      expect((own.upper - own.lower) / (upper - lower)).toBeCloseTo(1, 1);
    });
  });

  it('of a long study gives the risks of the rows that it repeats, with errors smaller in proportion', async () => {
    const found = async (copies) => {
      const survival = ['age > 60', 'age <= 60'].map((subgroup, k) => ({ subgroup, time: 3, estimate: 0.6 + k / 10 }));
      const models = [{ formula: 'Surv(fineTime, status) ~ age', estimates: { age: 0.02 } }];
      const result = await stored(
        cox('age + sex + strata(centre)', {
          data: mapColumns(data, (values) => Array(copies).fill(values).flat()),
          predictions: asked(3.3),
          studies: [{ name: 'registry', n: 900 * copies, survival, models }],
        }),
      );
      const { predictions } = await predict(result, columns, { time: 3.3 });
      const errors = predictions.flatMap(({ internal }) => [
        internal.link.estimate,
        internal.link.se * Math.sqrt(copies),
      ]);
      return [
        errors,
        result.diagnostics.proportionalHazards.statistic / copies,
        predictions.map(({ estimate }) => estimate),
      ];
    };
    const [[errors, test, risks], long] = [await found(8), await found(80)];
    expectClose(long[0], errors, AGREEMENT.fits);
    expectClose([long[1]], [test], AGREEMENT.fits);
    expectClose(long[2], risks, AGREEMENT.fits);
  });

  it.each([40, 200, 3000])("shows nobody's time among %i rows", async (n) => {
    const own = cohort(`grid ${n}`, n);
    const { predictor } = await fit({ model: 'cox', formula: 'Surv(fineTime, status) ~ age', data: own });
    const [{ times }] = predictor.baselines;
    const events = times.map(
      (time, k) =>
        own.fineTime.filter((one, row) => own.status[row] && one <= time && one > (times[k - 1] ?? 0)).length,
    );
    expect(events.filter((count) => count > 0 && count < 5)).toEqual([]);
    expect(own.fineTime.filter((time) => time >= times.at(-1)).length).toBeGreaterThanOrEqual(5);
    expect(times.filter((time) => time !== Number(time.toFixed(1)))).toEqual([]);
    expect(times.length).toBeGreaterThan(Math.min(n / 25, 8));
  });

  it('keeps a place for each row, time and identifier', async () => {
    const result = await stored(cox('age + sex'));
    const rows = { age: [50, null, 70], sex: ['F', 'M', 'M'], who: ['007', 'b', 'c'], until: [2, 2, 99] };
    const both = await predict(result, rows, { time: [0, 2], id: 'who' });
    expect(both.predictions.map(({ row, id, time, estimate }) => [row, id, time, estimate && 'some'])).toEqual([
      [1, '007', 0, 0],
      [1, '007', 2, 'some'],
      [2, 'b', 0, undefined],
      [2, 'b', 2, undefined],
      [3, 'c', 0, 0],
      [3, 'c', 2, 'some'],
    ]);
    const own = await predict(result, rows, { timeColumn: 'until' });
    expect(own.predictions.map(({ estimate }) => estimate)).toEqual([
      both.predictions[1].estimate,
      undefined,
      undefined,
    ]);
    expect(codesOf(own)).toEqual(['incomplete-rows', 'no-baseline']);
    const [linear] = (await predict(result, rows, { linear: true })).predictions;
    expect([linear.estimate, linear.design]).toEqual([50 * result.coefficients[0].estimate, [50, 0]]);
  });

  it('warns of other units and codes, and of events that may compete', async () => {
    const flagged = { ...data, male: data.sex.map((sex) => Number(sex === 'M')) };
    const result = await stored({ model: 'logistic', formula: 'relapse ~ age + male', data: flagged });
    const { warnings } = await predict(result, { age: [600, 60], male: [1, 2] });
    expect(warnings.map(({ message }) => /\w+ is \d+/.exec(message)[0])).toEqual(['age is 600', 'male is 2']);
    expect(codesOf(await predict(result, flagged))).toEqual([]);
    const censored = await stored({ model: 'cox', formula: 'Surv(fineTime, cause == 1) ~ age', data });
    expect(codesOf(await predict(censored, columns, { time: 2 }))).toEqual(['competing-events']);
    expect(codesOf(await predict(censored, columns, { linear: true }))).toEqual([]);
  });

  it('refuses by name what it cannot do', async () => {
    const result = await stored(cox('age + sex + strata(centre)', { variables: { age: { range: [18, 110] } } }));
    const logistic = await stored(planOf('logistic', 'relapse', 'age'));
    const sites = [data, site].map((rows, k) => ({ name: `site ${k}`, data: rows }));
    const changed = (name, value) => mapColumns(columns, (values, own) => (own === name ? [value, value] : values));
    const cases = {
      'prediction-time': [
        [result, columns],
        [logistic, columns, { time: 1 }],
        [result, columns, { time: -1 }],
        [result, columns, { time: 1, linear: true }],
      ],
      'time-past-follow-up': [[result, columns, { time: 99 }]],
      'no-baseline': [
        [
          await stored({
            model: 'cox',
            formula: 'Surv(time, cause) ~ marker + strata(age)',
            data: { ...data, age: data.age.map(Math.round) },
            variables: COMPETING,
          }),
          columns,
          { time: 1 },
        ],
        [result, changed('centre', 'north'), { time: 1 }],
      ],
      'undeclared-level': [[result, changed('sex', 'X'), { time: 1 }]],
      'outside-range': [[result, changed('age', 999), { time: 1 }]],
      'no-predictor': [[{ ...logistic, predictor: undefined }, columns]],
      'invalid-result': [
        [{ model: 'cox' }, columns],
        [{ ...logistic, predictor: { ...logistic.predictor, estimates: [1] } }, columns],
      ],
      'newer-format': [[{ ...logistic, version: 2 }, columns]],
      'misplaced-study': [[logistic, columns, { study: 'site' }]],
      'consortium-result': [[await stored({ model: 'logistic', formula: 'relapse ~ age', studies: sites }), columns]],
      'invalid-option': [[logistic, columns, { read: { decimals: ',' } }]],
    };
    for (const [code, calls] of Object.entries(cases)) {
      for (const call of calls) await expect(predict(...call)).rejects.toMatchObject({ code });
    }
  });
});
