import { inverse } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { parsePlan } from '#protocol';
import { AGREEMENT, expectClose } from '../../../test/support/close.js';
import { describeWithR, runR } from '../../../test/support/r.js';
import { analyse, fit } from './fit.js';
import { errorsOf, estimatesOf, mapColumns } from './testing/cohort.js';
import { CAUSES, FITS, GRADES, withOutcomes } from './testing/outcomes.js';

const data = withOutcomes('internal', 300);
const site = withOutcomes('site', 600);
const planOf = (name, terms = 'age + sex + marker') => ({
  ...FITS[name][0],
  formula: `${FITS[name][1]} ~ ${terms}`,
  data,
});
const slopes = ({ coefficients }) => coefficients.filter(({ term }) => term !== '(Intercept)');

describe.each(Object.keys(FITS))('%s', (name) => {
  const plan = planOf(name);
  const reduced = { formula: `${FITS[name][1]} ~ age + sex` };

  // Without a design, a penalized fit has its model's variance, and a site the sandwich.
  it.each([...(plan.penalty ? [] : [undefined]), { weights: 'weight', cluster: 'family' }])(
    'halves its variances with a site whose rows are the same again: sampling %o',
    async (sampling) => {
      const rows = { ...data, family: data.age.map((_, row) => row >> 1) };
      const studies = [{ name: 'twin', data: rows, sampling, models: [{ formula: plan.formula }] }];
      for (const { estimate, internal, relativeEfficiency } of slopes(
        await fit({ ...plan, data: rows, sampling, studies }),
      )) {
        expectClose([estimate, relativeEfficiency], [internal.estimate, 2], AGREEMENT.fits);
      }
    },
  );

  it('gains from a reduced model and a case mix, and less where populations may differ', async () => {
    const studies = [{ name: 'site', data: site, models: [reduced], means: ['marker'] }];
    const results = await Promise.all(
      ['fixed', 'adaptive', 'random'].map((weighting) => fit({ ...plan, weighting, studies })),
    );
    const [fixed, adaptive, random] = results.map((result) => slopes(result)[0].relativeEfficiency);
    expect(fixed).toBeGreaterThan(1.5);
    expect(adaptive < fixed).toBe(results[0].compatibility.p < 0.05);
    expect(random).toBeLessThan(fixed);
    expectClose(estimatesOf(results[2]), estimatesOf(results[0].heterogeneity), AGREEMENT.rounding);
  });

  it('fits a calendar year and its square as it does the same years counted from 2000', async () => {
    const year = data.stage.map((stage, row) => 2000 + stage + (row % 2));
    const time = FITS[name][1].startsWith('Surv') ? 4 : undefined;
    const [raw, centred] = await Promise.all(
      ['year', '(year - 2000)'].map(async (text) => {
        const { predictions, effects } = await fit({
          ...planOf(name, `sex + I(${text}) + I(${text}^2)`),
          data: { ...data, year },
          predictions: [{ name: 'one', values: { sex: 'M', year: 2002 }, time }],
          effects: [{ name: 'sex', compare: { sex: ['F', 'M'] }, time }],
        });
        return [predictions[0].estimate, effects[0].estimate, effects[0].se];
      }),
    );
    expectClose(raw, centred, AGREEMENT.differences);
  });
});

describeWithR(
  'a site of each new kind, against R',
  () => {
    it('reports the same figures and standard errors', async () => {
      const expected = runR(
        `d <- as.data.frame(input); errors <- function(v) unname(sqrt(diag(v)))
         ratio <- glm(relapse ~ age + sex, poisson, d, control = glm.control(1e-12))
         gray <- cmprsk::crr(d$fineTime, d$cause, cbind(d$age, d$sex == "M"), gtol = 1e-12)
         causes <- lapply(1:2, function(k) coxph(Surv(time, cause == k) ~ age + sex, d, ties = "breslow"))
         curve <- summary(survfit(Surv(time, factor(cause)) ~ 1, d[d$stage > 1, ]), times = c(2, 5))
         list(ratio = cbind(coef(ratio), errors(sandwich(ratio)))[-1, ], gray = cbind(gray$coef, errors(gray$var)),
              causes = lapply(causes, function(one) cbind(coef(one), errors(vcov(one)))),
              incidence = cbind(curve$pstate[, 2], curve$std.err[, 2]))`,
        site,
      );
      const reported = async (plan, study) => {
        const { studies } = await fit({ ...plan, studies: [{ name: 'site', data: site, ...study }] });
        return studies[0].figures.map(({ reported: { estimate, se } }) => [estimate, se]);
      };
      expectClose(
        await reported(planOf('risk-ratio'), { models: [{ formula: 'relapse ~ age + sex' }] }),
        expected.ratio,
        AGREEMENT.differences,
      );
      const formula = 'Surv(fineTime, cause) ~ age + sex';
      // crr's own influence of the censoring weights differs in the third digit.
      expectClose(await reported({ ...planOf('fine-gray'), formula }, { models: [{ formula }] }), expected.gray, 1e-3);
      const incidence = [2, 5].map((time) => ({ subgroup: 'stage > 1', time }));
      expectClose(await reported(planOf('competing cox'), { incidence }), expected.incidence, AGREEMENT.fits);
      const both = await fit({ ...planOf('competing cox', 'age + sex'), data: site });
      const tables = [both.coefficients, both.competingCoefficients];
      expectClose(
        tables.map((table) => table.map(({ estimate, se }) => [estimate, se])),
        expected.causes,
        AGREEMENT.differences,
      );
    });
  },
  ['cmprsk'],
);

describe('competing events', () => {
  const prediction = { name: 'one', values: { age: 60, sex: 'M', marker: 1 }, time: 4 };
  const plan = { ...planOf('competing cox'), predictions: [prediction] };

  it('that never happen leave the plain Cox model', async () => {
    const alone = { ...data, cause: data.status };
    const [declared, plain] = [await fit({ ...plan, data: alone }), await fit({ ...plan, data: alone, variables: {} })];
    expect(declared.predictions).toEqual(plain.predictions);
    expect([declared.competingEvents, declared.competingCoefficients]).toEqual([0, undefined]);
  });

  it('take typed incidences as they do the summary that those came from', async () => {
    const incidence = ['sex == "F"', 'sex == "M"'].map((subgroup) => ({ subgroup, time: 4 }));
    const study = { name: 'registry', baseline: 'shared' };
    const computed = await fit({ ...plan, studies: [{ ...study, data: site, incidence }] });
    const printed = incidence.map((row, k) => ({ ...row, ...computed.studies[0].figures[k].reported }));
    const typed = await fit({ ...plan, studies: [{ ...study, n: 600, incidence: printed }] });
    expectClose([estimatesOf(typed), errorsOf(typed)], [estimatesOf(computed), errorsOf(computed)], AGREEMENT.fits);
    const { lower, upper, internal } = typed.predictions[0];
    expect(upper - lower).toBeLessThan(0.9 * (internal.upper - internal.lower));
  });
});

describe("Firth's penalty", () => {
  const exposed = data.age.map((_, row) => Number(row % 25 === 0));
  const spared = (values) => values.map((value, row) => (exposed[row] ? 0 : value));
  const separated = {
    ...data,
    exposed,
    relapse: spared(data.relapse),
    status: spared(data.status),
    cause: spared(data.cause),
  };

  it.each(['firth logistic', 'firth cox'])(
    'is proposed for an empty cell, whose sandwich it keeps wide: %s',
    async (name) => {
      const plan = { ...planOf(name, 'exposed'), data: separated };
      await expect(fit({ ...plan, penalty: undefined })).rejects.toThrow('Or set `penalty: firth`');
      const { coefficients, diagnostics } = await fit(plan);
      expect(coefficients.at(-1).se).toBeGreaterThan(1.4);
      expect(Math.abs(diagnostics.robustToModelSe.at(-1) - 1)).toBeLessThan(0.1);
    },
  );

  it.each(['firth logistic', 'firth cox'])(
    'keeps its own standard errors beside a site that is separated too: %s',
    async (name) => {
      const plan = { ...planOf(name, 'exposed + age'), data: separated };
      const studies = [{ name: 'twin', data: separated, models: [{ formula: plan.formula }] }];
      const alone = await fit(plan);
      const { result: updated, summaries } = await analyse(parsePlan({ ...plan, studies }));
      expectClose(
        updated.coefficients.map(({ internal }) => internal.se),
        errorsOf(alone),
        AGREEMENT.rounding,
      );
      expectClose(estimatesOf(updated), estimatesOf(alone), AGREEMENT.fits);
      const ofSlopes = ({ covariance }) => covariance.slice(-2).map((row) => row.slice(-2));
      const pooled = inverse(inverse(ofSlopes(alone)).add(inverse(summaries.get('twin').covariance)));
      expectClose(ofSlopes(updated), pooled.to2DArray(), AGREEMENT.fits);
    },
  );

  it('is proposed with its own model where there is none', async () => {
    const refused = (name) => expect(fit({ ...planOf(name, 'exposed'), data: separated })).rejects;
    await refused('risk-ratio').toThrow('`model: logistic` with `penalty: firth`');
    await refused('fine-gray').toThrow('`model: cox` with `penalty: firth`');
  });
});

it('keeps the slopes of an ordinal model whose levels are numbers, and turns them with their order', async () => {
  const numbered = mapColumns(data, (values, name) =>
    name === 'grade' ? values.map((one) => 10 * GRADES.grade.levels.indexOf(one) - 5) : values,
  );
  const plan = planOf('ordinal');
  const slopesOf = async (changes) => estimatesOf(await fit({ ...plan, ...changes }));
  const named = await slopesOf({});
  expectClose(await slopesOf({ data: numbered, variables: {} }), named, AGREEMENT.rounding);
  const reversed = await slopesOf({ variables: { grade: { levels: GRADES.grade.levels.toReversed() } } });
  expectClose(
    reversed.map((slope) => -slope),
    named,
    AGREEMENT.fits,
  );
});

const points = [2, 4].map((time) => ({ time }));
it.each([
  [{ ...planOf('ordinal'), variables: {} }, 'order-needed'],
  [{ ...planOf('ordinal'), formula: 'level ~ age', variables: {} }, 'too-many-levels'],
  [{ ...planOf('ordinal'), penalty: 'firth' }, 'misplaced-penalty'],
  [{ ...planOf('fine-gray'), variables: { cause: { event: 1 } } }, 'competing-needed'],
  [{ ...planOf('fine-gray'), ties: 'efron' }, 'misplaced-ties'],
  [planOf('fine-gray', 'age + strata(sex)'), 'misplaced-strata'],
  [{ ...planOf('fine-gray'), formula: 'Surv(0 * time, time, cause) ~ age' }, 'misplaced-entry'],
  [{ model: 'logistic', formula: 'cause ~ age', data, variables: CAUSES }, 'misplaced-competing'],
  [{ ...planOf('competing cox'), studies: [{ name: 'site', data: site, survival: points }] }, 'misplaced-survival'],
  [{ ...planOf('firth cox'), studies: [{ name: 'site', data: site, incidence: points }] }, 'misplaced-incidence'],
])('refuses a combination that cannot work: %#', async (plan, code) => {
  await expect(fit(plan)).rejects.toMatchObject({ code });
});
