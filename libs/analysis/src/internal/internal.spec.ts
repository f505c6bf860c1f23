import { expect, it } from 'vitest';
import { AGREEMENT, expectClose } from '../../../../test/support/close.js';
import { describeWithR, runR } from '../../../../test/support/r.js';
import { fit } from '../fit.js';
import { cohort, errorsOf, estimatesOf } from '../testing/cohort.js';

const data = cohort('internal fits', 400);
// Whole days, reached by sums that round differently.
data.noisyTime = data.time.map((time, i) => time + (i % 7) * 0.1 - (i % 7) * 0.1);
data.year = data.age.map((age) => 1950 + Math.round(age));
// One outlier makes an undamped Newton step overshoot.
data.skewed = data.marker.map((marker, i) => (i === 0 ? 60 : Math.exp(marker)));

const CASES = [
  ['linear', 'level ~ age * sex + factor(stage) + marker'],
  ['linear', 'level ~ sex + marker + offset(age/100) - 1'],
  ['linear', 'level ~ year + marker'],
  ['logistic', 'relapse ~ age + sex * factor(stage) + I(marker^2)'],
  ['logistic', 'relapse ~ year + offset(marker/2)'],
  ['poisson', 'count ~ age + sex + marker + offset(log(exposure))'],
  ['poisson', 'count ~ skewed + sex'],
  ...['breslow', 'efron'].flatMap((ties) => [
    ['cox', 'Surv(time, status) ~ age * sex + factor(stage) + marker', ties],
    ['cox', 'Surv(fineTime, status) ~ year + skewed', ties],
    ['cox', 'Surv(noisyTime, status) ~ age + marker', ties],
    ['cox', 'Surv(time, status) ~ age + marker + strata(centre, sex)', ties],
    ['cox', 'Surv(time, status) ~ age + sex + offset(marker/3) + strata(stage)', ties],
  ]),
].map(([model, formula, ties = 'breslow']) => ({ model, formula, ties }));

describeWithR('the internal fit', () => {
  let references;
  const reference = (index) =>
    (references ??= runR(
      `d <- as.data.frame(input$data)
       lapply(seq_len(nrow(input$cases)), function(i) with(input$cases[i, ], {
         f <- as.formula(formula)
         if (model == "cox") {
           m <- coxph(f, d, ties = ties, robust = TRUE, control = coxph.control(eps = 1e-11, iter.max = 100))
           zph <- cox.zph(coxph(f, d, ties = ties, control = coxph.control(eps = 1e-11, iter.max = 100)))$table
           return(list(terms = names(coef(m)), estimate = coef(m), model = m$naive.var, robust = m$var, zph = zph))
         }
         family <- switch(model, linear = gaussian(), logistic = binomial(), poisson = poisson())
         m <- glm(f, family, d, control = glm.control(1e-14, 100))
         # glm keeps the weights of its last step but one, so start again from its answer.
         m <- glm(f, family, d, start = coef(m))
         list(terms = names(coef(m)), estimate = coef(m), model = vcov(m), robust = sandwich(m))
       }))`,
      { data, cases: CASES },
    ))[index];

  it('is given times that differ by rounding error', () => {
    expect(new Set(data.noisyTime).size).toBeGreaterThan(new Set(data.time).size);
  });

  CASES.forEach((plan, index) => {
    it(`agrees with R: ${plan.model}, ${plan.formula}, ${plan.ties}`, async () => {
      const expected = reference(index);
      for (const variance of ['model', 'robust']) {
        const result = await fit({ ...plan, data, variance });
        const errors = expected[variance].map((row, j) => Math.sqrt(row[j]));
        const inErrors = (values) => values.map((value, j) => value / errors[j]);
        expect(result.coefficients.map(({ term }) => term)).toEqual(expected.terms);
        expectClose(inErrors(estimatesOf(result)), inErrors(expected.estimate), AGREEMENT.fits);
        expectClose(inErrors(errorsOf(result)), inErrors(errors), AGREEMENT.fits);
        expectClose(result.covariance, expected[variance], AGREEMENT.fits);
      }
    });

    if (plan.model !== 'cox') return;
    it(`tests proportional hazards as cox.zph does: ${plan.formula}, ${plan.ties}`, async () => {
      const study = { name: 's', n: 500, baseline: 'shared', survival: [{ time: 3, estimate: 0.6 }] };
      const { terms, ...overall } = (await fit({ ...plan, data, studies: [study] })).diagnostics.proportionalHazards;
      const table = [...terms, overall].map(({ statistic, df, p }) => [statistic, df, p]);
      expectClose(table, reference(index).zph, AGREEMENT.fits);
    });
  });
});
