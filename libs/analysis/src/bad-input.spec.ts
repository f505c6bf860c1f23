import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { InputError } from '#common';
import { resultSchema } from '#protocol';
import { fit } from './fit.js';
import { cohort, mapColumns, OUTCOMES } from './testing/cohort.js';

const data = cohort('bad input', 300);
const plan = (model, terms, columns = {}, studies = []) => ({
  model,
  formula: `${OUTCOMES[model]} ~ ${terms}`,
  data: { ...data, ...columns },
  studies,
});
const derived = (make) => data.age.map((_, i) => make(i));
const logistic = (study) => plan('logistic', 'age + sex', {}, [{ name: 's', ...study }]);
const cox = (study) => plan('cox', 'age + sex', {}, [{ name: 's', baseline: 'shared', ...study }]);
const typed = (estimates, extra) =>
  logistic({ n: 500, models: [{ formula: 'relapse ~ age + sex', estimates, ...extra }] });
const withMeans = (means) =>
  logistic({ n: 500, means, models: [{ formula: 'relapse ~ sex', estimates: { sexM: 0.3 } }] });
const survival = (row) => cox({ n: 500, survival: [{ time: 3, estimate: 0.5, ...row }] });
const siteSurvival = (row, columns) =>
  cox({ data: { ...cohort('site', 200), ...columns }, survival: [{ time: 3, ...row }] });
const firstNonEvent = data.relapse.indexOf(0);

describe('bad input', () => {
  it.each([
    ['constant-column', /"k" is constant/, plan('linear', 'age + k', { k: derived(() => 0.1) })],
    ['constant-column', /"k" is constant/, plan('cox', 'age + k', { k: derived(() => 0.1) })],
    ['constant-column', /"sexM" is constant/, plan('cox', 'age + sex + strata(k)', { k: data.sex })],
    [
      'collinear-column',
      /"k" is collinear with "age", "marker"/,
      plan('logistic', 'age + sex + marker + k', { k: derived((i) => data.age[i] / 3 - data.marker[i]) }),
    ],
    [
      'collinear-column',
      /"k" is collinear with "age"/,
      plan('cox', 'age + sex + k', { k: derived((i) => 12 * data.age[i] + 1) }),
    ],
    ['separation', /"k"/, plan('logistic', 'age + k', { k: derived((i) => data.relapse[i] + data.age[i] / 1000) })],
    ['separation', /of "k",/, plan('logistic', 'age + k', { k: derived((i) => Number(i === firstNonEvent)) })],
    ['separation', /of "k",/, plan('logistic', 'age + k', { k: derived((i) => Number(i !== firstNonEvent)) })],
    [
      'separation',
      /count is always zero.*"k"/,
      plan('poisson', 'age + k', { k: derived((i) => Number(data.count[i] === 0 && i % 2 === 0)) }),
    ],
    [
      'monotone-likelihood',
      /in "k",/,
      plan('cox', 'age + k', { k: derived((i) => Number(!data.status[i] && i % 3 === 0)) }),
    ],
    [
      'monotone-likelihood',
      /in "k",/,
      plan('cox', 'age + k', { k: derived((i) => Number(data.time[i] === 1 && data.status[i] === 1)) }),
    ],
    ['no-events', /no events/, plan('cox', 'age', { status: derived(() => 0) })],
    ['no-events', /no events/, plan('logistic', 'age', { relapse: derived(() => 0) })],
    ['constant-outcome', /same in every row/, plan('logistic', 'age', { relapse: derived(() => 1) })],
    ['perfect-fit', /exactly/, plan('linear', 'k', { k: data.level.map((value) => 2 * value + 1) })],
    [
      'too-few-rows',
      /2 complete rows/,
      { ...plan('linear', 'age'), data: mapColumns(data, (values) => values.slice(0, 2)) },
    ],
    ['overflow', /"k"/, plan('linear', 'k', { k: data.age.map((age) => age * 1e200) })],
    ['wrong-outcome', /model: cox/, { ...plan('cox', 'age'), model: 'linear' }],
    ['wrong-outcome', /Surv\(time, status\)/, { ...plan('linear', 'age'), model: 'cox' }],
    ['unknown-term', /Study "s".*no term "sexm". Did you mean "sexM"/, typed({ sexm: 0.3 })],
    ['different-outcome', /plan's outcome, relapse/, logistic({ data, models: [{ formula: 'status ~ age' }] })],
    ['outcome-as-covariate', /relapse/, withMeans({ 'relapse * age': 20 })],
    ['misplaced-survival', /model: cox/, logistic({ data, survival: [{ time: 1 }] })],
    ['empty-study', /reports nothing/, logistic({ data, means: ['age'] })],
    ['study-source', /Add `n`/, logistic({ models: [{ formula: 'relapse ~ age', estimates: { age: 0 } }] })],
    [
      'study-source',
      /both `data` and typed/,
      logistic({ data, models: [{ formula: 'relapse ~ age', estimates: { age: 0 } }] }),
    ],
    ['needs-coordinator', /only a coordinator/, logistic({ site: 'oslo', models: [{ formula: 'relapse ~ age' }] })],
    ['invalid-figure', /"sexM": An `se` beside a `ratio`/, typed({ sexM: { ratio: 1.4, se: 0.1 } })],
    ['invalid-figure', /outside its own `ci`/, typed({ sexM: { estimate: 0.3, ci: [1.1, 1.7] } })],
    ['invalid-figure', /above 0/, typed({ sexM: { ratio: 1.1, ci: [-0.1, 1.7] } })],
    [
      'invalid-covariance',
      /not positive definite/,
      typed(
        { age: 0, sexM: 0 },
        {
          covariance: [
            [1, 2],
            [2, 1],
          ],
        },
      ),
    ],
    [
      'invalid-covariance',
      /not positive definite/,
      typed(
        { age: 0, sexM: 0 },
        {
          covariance: [
            [1, 1],
            [1, 1],
          ],
        },
      ),
    ],
    ['invalid-covariance', /2 rows of 2/, typed({ age: 0, sexM: 0 }, { covariance: [[1]] })],
    [
      'exactly-determined',
      /"age"/,
      logistic({ n: 'population', models: [{ formula: 'relapse ~ age + sex', estimates: { age: 0.03 } }] }),
    ],
    ['mean-outside-data', /mean of "age" lies outside/, withMeans({ age: 720 })],
    ['mean-outside-data', /combination of the means of "age", "age\^2"/, withMeans({ age: 70, 'age^2': 4000 })],
    ['mean-outside-data', /very edge/, withMeans({ 'sex == "M"': 0 })],
    [
      'no-robust-variance',
      /"kb"/,
      { ...plan('linear', 'k - 1', { k: derived((i) => (i ? 'a' : 'b')) }), variance: 'robust' },
    ],
    ['mean-outside-data', /combination/, withMeans({ 'sex == "M"': 0.6, 'sex == "F"': 0.6 })],
    ['time-past-follow-up', /"everyone at 1825" is past the last internal follow-up/, survival({ time: 1825 })],
    ['time-before-first-event', /before the first internal event/, survival({ time: 0.5 })],
    ['negative-time', /-1 is negative/, survival({ time: -1 })],
    ['empty-subgroup', /"age > 200 at 3" has no rows/, survival({ subgroup: 'age > 200' })],
    ['survival-out-of-range', /probability of 0/, survival({ estimate: 0 })],
    ['survival-out-of-range', /probability of 1/, survival({ estimate: 1 })],
    ['survival-out-of-range', /56% or 0.56/, survival({ estimate: 56 })],
    [
      'standard-error-needed',
      /`se`/,
      { ...survival({ subgroup: 'k' }), data: { ...data, k: data.time.map((time) => time > 5) } },
    ],
    [
      'scaled-baseline-needs-two',
      /baseline: shared/,
      cox({ n: 500, baseline: 'scaled', survival: [{ time: 3, estimate: 0.5 }] }),
    ],
    ['empty-subgroup', /Study "s"/, siteSurvival({ subgroup: 'age > 70' }, { age: Array(200).fill(50) })],
    ['time-before-first-event', /survival is 1/, siteSurvival({}, { time: Array(200).fill(4) })],
    ['time-past-follow-up', /last follow-up/, siteSurvival({}, { time: Array(200).fill(2) })],
    [
      'survival-out-of-range',
      /survival is 0/,
      siteSurvival({}, { time: Array(200).fill(3), status: Array(200).fill(1) }),
    ],
  ])('%s: %s', async (code, message, input) => {
    await expect(fit(input)).rejects.toMatchObject({ code, exitCode: 2, message: expect.stringMatching(message) });
  });

  it('does not mistake a very strong finite effect for separation', async () => {
    // A 2 × 2 table with one exception in each group of 5,000 has odds ratio 4999².
    const x = Array.from({ length: 10_000 }, (_, i) => i % 2);
    const y = x.map((value, i) => (i < 2 ? 1 - value : value));
    const { coefficients } = await fit({ model: 'logistic', formula: 'y ~ x', data: { x, y } });
    expect(coefficients[1].estimate).toBeCloseTo(2 * Math.log(4999), 8);
  });

  it('fits tiny rates without an intercept', async () => {
    const rates = { group: [...'aabb'], cases: [1, 3, 2, 4], people: [3e12, 3e12, 3e12, 3e12] };
    const { coefficients } = await fit({
      model: 'poisson',
      formula: 'cases ~ group - 1 + offset(log(people))',
      data: rates,
    });
    expect(coefficients[0].estimate).toBeCloseTo(Math.log(4 / 6e12), 8);
    expect(coefficients[1].estimate).toBeCloseTo(Math.log(6 / 6e12), 8);
  });

  it('sets aside a wildly wrong study with a scaled baseline', async () => {
    const rows = [
      { subgroup: 'sex == "M"', time: 3, estimate: 0.999 },
      { subgroup: 'sex == "F"', time: 3, estimate: 0.001 },
    ];
    const study = {
      name: 's',
      n: 1e6,
      survival: rows,
      // Beside a product of age, no limit refuses this figure.
      models: [{ formula: 'Surv(time, status) ~ age + age:sex', estimates: { age: 30 } }],
    };
    const { coefficients } = await fit({ ...plan('cox', 'age + sex', {}, [study]), weighting: 'adaptive' });
    for (const { estimate, internal } of coefficients) expect(estimate).toBeCloseTo(internal.estimate, 6);
  });

  it('gives a finite result or an input error on tiny, awkward data', async () => {
    const outcomes = { results: 0, errors: 0 };
    const number = fc.oneof(fc.double({ min: -3, max: 3, noNaN: true }), fc.constantFrom(0, 1e-9, 1e9, -1e300));
    const figure = fc.record({ estimate: number, se: fc.constantFrom(undefined, 1e-12, 0.2, 1e12) });
    const probability = fc.constantFrom(1e-12, 0.2, 0.5, 0.9, 1 - 1e-12);
    const study = fc.record({
      n: fc.constantFrom(1, 100, 1e15, 'population'),
      figure,
      means: fc.constantFrom(undefined, { age: 61 }, { age: 68, 'sex == "M"': 0.2 }),
      rows: fc.array(
        fc.record({
          subgroup: fc.constantFrom('TRUE', 'age > 60', 'sex == "M"'),
          time: fc.constantFrom(1, 2, 5),
          estimate: probability,
        }),
        { maxLength: 3 },
      ),
      baseline: fc.constantFrom('scaled', 'shared'),
    });
    const setting = fc.record({
      model: fc.constantFrom(...Object.keys(OUTCOMES)),
      variance: fc.constantFrom('model', 'robust'),
      weighting: fc.constantFrom('fixed', 'adaptive'),
    });
    await fc.assert(
      fc.asyncProperty(
        fc.nat(),
        fc.integer({ min: 4, max: 40 }),
        setting,
        fc.array(study, { maxLength: 3 }),
        async (seed, n, options, drawn) => {
          const outcome = OUTCOMES[options.model];
          const studies = drawn.map(({ figure: age, rows, ...rest }, m) => ({
            ...rest,
            name: `s${m}`,
            models: [{ formula: `${outcome} ~ age`, estimates: { age: rest.n === 'population' ? age.estimate : age } }],
            survival: options.model === 'cox' ? rows : [],
          }));
          try {
            resultSchema.parse(
              await fit({ ...options, formula: `${outcome} ~ age + sex`, data: cohort(seed, n), studies }),
            );
            outcomes.results++;
          } catch (error) {
            if (!(error instanceof InputError)) throw error;
            outcomes.errors++;
          }
        },
      ),
      { seed: 3, numRuns: 1500 },
    );
    expect(Math.min(outcomes.results, outcomes.errors)).toBeGreaterThan(100);
  });
});
