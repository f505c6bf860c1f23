import { describe, expect, it } from 'vitest';
import { parsePlan } from '#protocol';
import { combine } from '../combine.js';
import { analyse, fit } from '../../fit.js';
import { computeAggregates, readInternal } from '../../internal/internal.js';
import { codesOf, cohort, consortium, estimatesOf, mapColumns } from '../../testing/cohort.js';

const data = cohort('warnings', 500);
const base = { model: 'logistic', formula: 'relapse ~ age + sex + marker', data };
const paper = (sexM, extra = {}) => ({
  name: 'paper',
  n: 900,
  models: [{ formula: 'relapse ~ sex', estimates: { sexM } }],
  ...extra,
});
const site = (name, rows) => ({ name, data: rows, models: [{ formula: 'relapse ~ sex' }] });
const survival = (columns) => ({
  model: 'cox',
  formula: 'Surv(fineTime, status) ~ age + sex + marker',
  data: { ...data, ...columns },
  studies: [{ name: 'registry', n: 300, baseline: 'shared', survival: [{ time: 3, estimate: 0.55 }] }],
});
const fewMen = (rows, count) => ({ ...rows, sex: rows.sex.map((_, i) => (i < count ? 'M' : 'F')) });
const crossing = { fineTime: data.fineTime.map((time, i) => (data.sex[i] === 'M' ? 3 * (time / 3) ** 0.3 : time)) };
const fanning = data.level.map((level, i) => (level - 5) * Math.abs(data.age[i] - 60) ** 2);

describe('warnings', () => {
  it.each([base, { ...base, studies: [paper({ ratio: 1.35, ci: [1.03, 1.77] })] }, survival()])(
    'are absent from a sound analysis',
    async (plan) => {
      expect((await fit(plan)).warnings).toEqual([]);
    },
  );

  it.each([
    [
      'incompatible-studies',
      /set `weighting: random`.*add `means`. Where one study is at fault, leave it out or set `weighting: adaptive`/,
      { ...base, studies: [paper(-1)] },
    ],
    [
      'incompatible-studies',
      /add `means` or a scaled baseline/,
      { ...survival(), studies: [{ ...survival().studies[0], survival: [{ time: 3, estimate: 0.25 }] }] },
    ],
    ['study-down-weighted', /"paper".*has weight 0\.0/, { ...base, weighting: 'adaptive', studies: [paper(-1)] }],
    ['few-weighted-rows', /of 500 rows/, { ...base, studies: [paper(0.3, { means: { age: 76 } })] }],
    ['few-events', /for 3 terms/, { ...base, data: mapColumns(data, (values) => values.slice(0, 50)) }],
    [
      'robust-se-differs',
      /"age".*`variance: robust`/,
      { model: 'linear', formula: 'level ~ age', data: { ...data, level: fanning } },
    ],
    ['non-proportional-hazards', /"sex"/, survival(crossing)],
    ['lopsided-interval', /as `ratio`/, { ...base, studies: [paper({ estimate: 3.1, ci: [2, 5.2] })] }],
    ['unexpected-standard-error', /Check its units/, { ...base, studies: [paper({ estimate: 0.3, se: 0.014 })] }],
    ['variable-outside-model', /use sex/, { ...base, formula: 'relapse ~ age', studies: [paper(0.3)] }],
    [
      'duplicate-study',
      /"b".* as "a"/,
      { ...base, studies: ['a', 'b'].map((name) => site(name, cohort('twin', 200))) },
    ],
    [
      'nested-models',
      /relapse ~ sex is nested in relapse ~ age \+ sex/,
      {
        ...base,
        studies: [
          {
            ...site('a', cohort('a', 200)),
            models: [{ formula: 'relapse ~ sex' }, { formula: 'relapse ~ age + sex' }],
          },
        ],
      },
    ],
    [
      'distant-baseline',
      /same units/,
      {
        ...survival(),
        studies: [
          {
            name: 'months',
            n: 900,
            survival: [
              { subgroup: 'sex == "F"', time: 3, estimate: 0.96 },
              { subgroup: 'sex == "M"', time: 3, estimate: 0.95 },
            ],
          },
        ],
      },
    ],
    [
      'few-rows',
      /internal rows bear on "age > 80 at 3"/,
      {
        ...survival(),
        studies: [
          {
            name: 'old',
            n: 900,
            baseline: 'shared',
            survival: [{ subgroup: 'age > 80', time: 3, estimate: 0.3, se: 0.1 }],
          },
        ],
      },
    ],
    ['few-rows', /internal rows bear on "sexM"/, { ...base, data: fewMen(data, 9), studies: [paper(0.3)] }],
    ['few-rows', /robust standard errors may be/, { ...base, variance: 'robust', data: fewMen(data, 9) }],
    [
      'few-rows',
      /of its rows bear on "sexM"/,
      {
        model: 'linear',
        formula: 'level ~ sex',
        data,
        studies: [{ name: 'a', data: fewMen(cohort('a', 200), 4), models: [{ formula: 'level ~ sex' }] }],
      },
    ],
    ['duplicate-study', /as the internal data/, { ...base, studies: [site('a', data)] }],
  ])('include %s', async (code, message, plan) => {
    expect((await fit(plan)).warnings.find((warning) => warning.code === code)?.message).toMatch(message);
  });

  it('name a missing study and a repeated summary, and the result is that of the others', async () => {
    const plan = parsePlan(consortium('linear'));
    const { summaries } = await analyse(plan);
    summaries.delete('b');
    const aggregates = computeAggregates(await readInternal(plan), summaries);
    expect(() => combine(plan, aggregates, { summaries })).toThrow(/"b" has no summary/);

    const missing = [{ name: 'b', reason: 'deadline passed' }];
    const result = combine(plan, aggregates, {
      summaries,
      missing,
      standing: new Map([['a', '2026-01-02T03:04:05Z']]),
    });
    expect(codesOf(result)).toEqual(expect.arrayContaining(['missing-study', 'earlier-summary']));
    expect(estimatesOf(result)).toEqual(estimatesOf(await fit({ ...plan, studies: plan.studies.toSpliced(1, 1) })));
  });
});
