import { describe, expect, it } from 'vitest';
import { AGREEMENT, expectClose } from '../../../../test/support/close.js';
import { describeWithR, runR } from '../../../../test/support/r.js';
import { fit } from '../fit.js';
import { codesOf, cohort, consortium, estimatesOf } from '../testing/cohort.js';

const data = cohort('predicted', 400);
const PATIENTS = [
  { age: 50, sex: 'F', stage: 1, marker: 0.2, exposure: 2, centre: 'east' },
  { age: 72, sex: 'M', stage: 3, marker: 1.5, exposure: 1, centre: 'west' },
];
const asked = (time?) => PATIENTS.map((values, k) => ({ name: `patient ${k}`, values, time }));
const limitsOf = ({ estimate, lower, upper }) => [estimate, lower, upper];

describeWithR('internal predictions', () => {
  it("agree with R's predict, and the tests of whole terms with its Wald tests", async () => {
    const cases = [
      { model: 'linear', formula: 'level ~ ns(age, df = 3) + sex + factor(stage)' },
      { model: 'logistic', formula: 'relapse ~ poly(age, 2) + sex * marker' },
      { model: 'poisson', formula: 'count ~ ns(age, knots = c(55, 65)) + offset(log(exposure))' },
    ];
    const expected = runR(
      `library(splines)
       lapply(seq_len(nrow(input$cases)), function(i) with(input$cases[i, ], {
         family <- switch(model, linear = gaussian(), logistic = binomial(), poisson = poisson())
         m <- glm(as.formula(formula), family, as.data.frame(input$data), control = glm.control(1e-14, 100))
         m <- update(m, start = coef(m)); p <- predict(m, input$patients, se.fit = TRUE)
         own <- attr(model.matrix(m), "assign") == 1; b <- coef(m)[own]
         list(limits = unname(family$linkinv(p$fit + outer(p$se.fit, qnorm(c(0.5, 0.025, 0.975))))),
              wald = sum(b * solve(vcov(m)[own, own], b)))
       }))`,
      { data, cases, patients: PATIENTS },
    );
    for (const [index, plan] of cases.entries()) {
      const { predictions, termTests } = await fit({ ...plan, data, predictions: asked() });
      const limits = predictions.map(({ internal }) => limitsOf(internal));
      expectClose(limits, expected[index].limits, AGREEMENT.fits);
      expectClose(termTests[0].internal.statistic, expected[index].wald, AGREEMENT.fits);
    }
  });

  it("agree with R's survfit, along the whole curve", async () => {
    const cases = [
      { formula: 'Surv(fineTime, status) ~ age + sex + factor(stage)', ties: 'breslow' },
      { formula: 'Surv(time, status) ~ age + marker', ties: 'breslow' },
      { formula: 'Surv(time, status) ~ age + marker + strata(centre)', ties: 'efron' },
    ];
    const results = await Promise.all(cases.map((plan) => fit({ ...plan, model: 'cox', data, predictions: asked(4) })));
    const expected = runR(
      `d <- as.data.frame(input$data)
       lapply(seq_len(nrow(input$cases)), function(i) with(input$cases[i, ], {
         m <- coxph(as.formula(formula), d, ties = ties, eps = 1e-11, model = TRUE)
         lapply(1:2, function(k) with(summary(survfit(m, input$patients[k, ], conf.type = "log-log"), times = c(2, 4, 9)),
           unname(1 - cbind(surv, upper, lower))))
       }))`,
      { data, cases, patients: PATIENTS },
    );
    results.forEach(({ predictions }, index) =>
      predictions.forEach((prediction, k) => {
        const [early, late] = [2, 9].map((at) => prediction.curve.find(({ time }) => time === at));
        const limits = [early, prediction, late].map(({ internal }) => limitsOf(internal));
        expectClose(limits, expected[index][k], AGREEMENT.fits);
      }),
    );
  });
});

describe('integrated predictions', () => {
  it.each(['logistic', 'cox'])('narrow, and move no coefficient of a %s model', async (model) => {
    const plan = consortium(model);
    const result = await fit({ ...plan, predictions: asked(model === 'cox' ? 4 : undefined) });
    expectClose(estimatesOf(result), estimatesOf(await fit(plan)), AGREEMENT.rounding);
    const link = model === 'cox' ? (p) => Math.log(-Math.log(1 - p)) : (p) => Math.log(p / (1 - p));
    const width = ({ lower, upper }) => link(upper) - link(lower);
    for (const prediction of result.predictions) expect(width(prediction)).toBeLessThan(width(prediction.internal));
  });

  const plan = { model: 'cox', formula: 'Surv(time, status) ~ age + sex', data };
  const predict = (values, time?) => fit({ ...plan, predictions: [{ name: 'her', values, time }] });

  it.each([
    [{ age: 60 }, 4, /"her" needs a value of sex/],
    [{ age: 60, sex: 'female' }, 4, /female/],
    [{ age: 60, sex: 'F' }, undefined, /needs a `time`/],
    [{ age: 60, sex: 'F' }, 1825, /past the last internal follow-up/],
  ])('refuse %j by %s', (values, time, message) => expect(predict(values, time)).rejects.toThrow(message));

  it('warn of a patient unlike any internal one', async () => {
    expect(codesOf(await predict({ age: 60, sex: 'F' }, 4))).toEqual([]);
    expect(codesOf(await predict({ age: 6, sex: 'F' }, 4))).toEqual(['extrapolation']);
  });
});

describeWithR('the description of the patients', () => {
  it("has R's means, deviations and shares, and changes no estimate", async () => {
    const plan = consortium('logistic');
    const result = await fit({ ...plan, describe: true });
    expect(result.coefficients).toEqual((await fit(plan)).coefficients);
    const [mean, sd, events, ...shares] = runR(
      'with(input, c(mean(age), sd(age), sum(relapse), prop.table(table(stage)), use.names = FALSE))',
      plan.studies[0].data,
    );
    expect(result.patients[1]).toEqual({
      study: 'a',
      n: 500,
      events,
      variables: [
        { name: 'age', mean: expect.closeTo(mean, 9), sd: expect.closeTo(sd, 9) },
        { name: 'stage', levels: shares.map((share, k) => ({ label: `${k + 1}`, share: expect.closeTo(share, 9) })) },
      ],
    });
  });
});
