import { expect, it } from 'vitest';
import { parsePlan } from '#protocol';
import { describeWithR, runR } from '../../../../test/support/r.js';
import { fit, readInternal } from '../index.js';
import { cohort } from '../testing/cohort.js';

const data = cohort('formulas', 400);
// R takes a mean or a knot from rows that it then drops.
data.marker = data.marker.map((value, row) => (row % 25 ? value : null));
data.year = data.age.map((_, row) => 2001 + (row % 6));
data.dx = data.age.map((_, row) => new Date(Date.UTC(2012, 0, row)).toISOString().slice(0, 10));
data.last = data.fineTime.map((time, row) =>
  new Date(Date.UTC(2012, 0, row + Math.ceil(365 * time))).toISOString().slice(0, 10),
);

const TERMS = [
  'as.factor(stage) + as.numeric(sex == "M") + as.numeric(factor(centre))',
  'relevel(factor(stage), ref = "2") + relevel(as.factor(sex), "M")',
  'factor(stage, levels = 3:1, labels = c("late", "mid", "early"))',
  'cut(age, c(-Inf, 52.25, 65, Inf)) + marker',
  'cut(age, breaks = c(0, 60, 1000), right = F) + cut(exposure, seq(0.5, 2.5, by = 0.5), include.lowest = TRUE)',
  'cut(age, 3) + marker',
  'cut(age, quantile(age, 0:4/4), include.lowest = TRUE, labels = c("a", "b", "c", "d")) + marker',
  'ifelse(age > median(age), "old", "young") + ifelse(stage %in% 2:3, exposure, 0) + marker',
  'scale(age) + scale(exposure, scale = FALSE) + I((marker - mean(marker, na.rm = TRUE))/2)',
  'abs(marker) + pmin(age, 70) + pmax(age - 70, 0, marker)',
  'log2(age) + log10(exposure) + log1p(count) + log(stage, base = 3)',
  'splines::ns(age, df = 4) + marker',
  'ns(age, knots = c(55, 62), Boundary.knots = c(45, 75)) * sex',
  'ns(age, 1) + poly(exposure, 3) + poly(stage, degree = 2, raw = TRUE)',
  'year + I(year^2)',
];
const PLANS = [
  ...TERMS.map((terms) => ['logistic', `relapse ~ ${terms}`]),
  ['linear', 'level ~ sex * (year + I(year^2))'],
  ['cox', 'Surv(last - dx, status) ~ age'],
  ['cox', 'Surv(as.numeric(difftime(last, dx, units = "days"))/365.25, event = status) ~ year + I(year^2)'],
  ['cox', 'survival::Surv(time = time, event = status) ~ age + sex * strata(centre)'],
  ['cox', 'Surv(time, status) ~ age:strata(stage) + marker'],
  ['cox', 'Surv(time, status) ~ age * strata(sex, centre)'],
];

describeWithR('R as people write it', () => {
  it("gives R's terms, estimates and standard errors", async () => {
    const expected = runR(
      `library(splines); d <- as.data.frame(input$data); d$dx <- as.Date(d$dx); d$last <- as.Date(d$last)
       lapply(seq_len(nrow(input$plans)), function(k) {
         f <- as.formula(input$plans[k, 2])
         m <- switch(input$plans[k, 1], linear = lm(f, d), cox = coxph(f, d, ties = "breslow"),
           logistic = glm(f, binomial, d, control = list(epsilon = 1e-11)))
         list(terms = I(names(coef(m))), estimate = I(coef(m)), se = I(sqrt(diag(vcov(m)))))
       })`,
      { data, plans: PLANS },
    );
    for (const [k, [model, formula]] of PLANS.entries()) {
      const { coefficients } = await fit({ model, formula, data });
      expect(coefficients.map(({ term }) => term)).toEqual(expected[k].terms);
      coefficients.forEach(({ estimate, se }, j) => {
        expect(Math.abs(estimate - expected[k].estimate[j]) / se, formula).toBeLessThan(1e-5);
        expect(Math.abs(se / expected[k].se[j] - 1), formula).toBeLessThan(1e-5);
      });
    }
  });
});

it("sends sites the internal study's scale, and knots and breaks that are no patient's value", async () => {
  const formula = 'level ~ ns(age, df = 3) + scale(exposure) + cut(fineTime, 2)';
  const site = cohort('site', 900);
  const plan = { model: 'linear', formula, data, studies: [{ name: 'north', data: site, models: [{ formula }] }] };
  const { constants } = (await readInternal(parsePlan(plan))).questions.get('north').coding;
  expect(constants.map(({ values }) => values.length)).toEqual([3, 4, 2]);
  const own = [...data.age, ...data.fineTime];
  for (const value of constants.flatMap(({ values }) => values)) expect(own).not.toContain(value);

  const [centre, unit] = constants[2].values;
  const written = formula.replace('scale(exposure)', `I((exposure - ${centre})/${unit})`);
  const spelt = { ...plan, studies: [{ ...plan.studies[0], models: [{ formula: written }] }] };
  const [result, same] = [await fit(plan), await fit(spelt)];
  result.coefficients.forEach(({ estimate }, j) => expect(estimate).toBeCloseTo(same.coefficients[j].estimate, 9));
});
