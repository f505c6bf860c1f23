import { describe, expect, it } from 'vitest';
import { censoredBrier, concordance } from '#estimation';
import { AGREEMENT, expectClose } from '../../../../test/support/close.js';
import { describeWithR, runR } from '../../../../test/support/r.js';
import { fit } from '../fit.js';
import { codesOf, cohort, mapColumns } from '../testing/cohort.js';
import { evaluate } from './evaluate.js';
import { predict } from './predict.js';

function patients(seed, n) {
  const rows = cohort(seed, n);
  const cause = rows.status.map((status, row) => status * (1 + Number(rows.exposure[row] > 1.8)));
  return {
    ...rows,
    cause,
    age: rows.age.map(Math.round),
    grade: rows.level.map((level) => Math.max(4, Math.min(6, Math.round(level)))),
  };
}
const [data, others, site] = [patients('made', 400), patients('judged', 600), patients('asked', 1500)];
const resultOf = (model, left, right, more = {}) =>
  fit({
    model,
    formula: `${left} ~ ${right}`,
    data,
    studies: [{ name: 'site', data: site, models: [{ formula: `${left} ~ age` }] }],
    ...more,
  });
const limitsOf = ({ estimate, lower, upper }) => [estimate, lower, upper];
const valuesOf = async (result, options?) => {
  const { predictions } = await predict(result, others, options);
  return {
    own: predictions.map(({ estimate }) => estimate),
    internal: predictions.map(({ internal }) => internal.estimate),
  };
};
const PREAMBLE = `d <- as.data.frame(input$others); z <- qnorm(c(0.5, 0.025, 0.975))
  wald <- function(m, j = 1) unname(coef(m)[j] + z * sqrt(vcov(m)[j, j]))
  harrell <- function(c) unname(c$concordance + z * sqrt(c(c$var)))`;

describeWithR(
  'an evaluation',
  () => {
    it('of a logistic model agrees with pROC and glm', async () => {
      const result = await resultOf('logistic', 'relapse', 'age + sex + stage');
      const [auc, slope, ratio, brier] = (await evaluate(result, others)).measures;
      const expected = runR(
        `${PREAMBLE}; p <- input$own; y <- d$relapse
       roc <- function(p) pROC::roc(y, p, direction = "<", quiet = TRUE)
       m <- glm(y ~ qlogis(p), binomial, control = glm.control(1e-14)); m <- update(m, start = coef(m))
       design <- survey::svydesign(~1, weights = ~1, data = data.frame(y, p, loss = (y - p)^2))
       r <- survey::svyratio(~y, ~p, design); b <- survey::svymean(~loss, design); plain <- sqrt(1 - 1 / length(y))
       list(as.numeric(pROC::ci.auc(roc(p)))[c(2, 1, 3)], as.numeric(pROC::ci.auc(roc(input$internal)))[c(2, 1, 3)],
            as.numeric(pROC::roc.test(roc(p), roc(input$internal))$conf.int), wald(m, 2),
            unname(coef(r) * exp(z * plain * c(survey::SE(r)) / coef(r))), unname(coef(b) + z * plain * c(survey::SE(b))))`,
        { others, ...(await valuesOf(result)) },
      );
      const found = [auc, auc.internal, auc.difference, slope, ratio, brier].map(limitsOf);
      found[2].shift();
      found.forEach((limits, k) => expectClose(limits, expected[k], AGREEMENT.fits));
    });

    it('of survival models agrees with concordance, coxph, survfit and a literal Brier score', async () => {
      const cases = await Promise.all(
        [
          ['cox', 'Surv(time, status)', 'age + sex + strata(centre)', { ties: 'efron' }],
          ['fine-gray', 'Surv(time, cause)', 'age + sex', { variables: { cause: { event: 1, competing: [2] } } }],
        ].map(async (plan) => {
          const result = await resultOf(...plan);
          const [risk, linear] = [await valuesOf(result, { time: 4 }), await valuesOf(result, { linear: true })];
          return {
            risk: risk.own,
            linear: linear.own,
            measures: (await evaluate(result, others, { time: 4 })).measures,
          };
        }),
      );
      const expected = runR(
        `${PREAMBLE}
       brier <- function(p, cause) {
         g <- survfit(Surv(d$time - 0.1 * (cause > 0), cause == 0) ~ 1); before <- stepfun(g$time, c(1, g$surv), right = TRUE)
         known <- cause > 0 | d$time >= 4
         mean(known * ((d$time <= 4 & cause == 1) - p)^2 / before(pmin(d$time, 4)))
       }
       x <- input$plain$linear; u <- input$rival$linear
       crr <- cmprsk::crr(d$time, d$cause, u, gtol = 1e-12)
       list(harrell(concordance(Surv(time, status) ~ x + strata(centre), d, reverse = TRUE)),
            wald(coxph(Surv(time, status) ~ x + strata(centre), d, eps = 1e-11)),
            (1 - summary(survfit(Surv(time, status) ~ 1, d), times = 4)$surv) / mean(input$plain$risk),
            brier(input$plain$risk, d$status),
            harrell(concordance(Surv(ifelse(cause == 2, 99, time), cause == 1) ~ u, d, reverse = TRUE)),
            unname(crr$coef),
            summary(survfit(Surv(time, factor(cause)) ~ 1, d), times = 4)$pstate[2] / mean(input$rival$risk),
            brier(input$rival$risk, d$cause))`,
        { others, plain: cases[0], rival: cases[1] },
      );
      cases
        .flatMap(({ measures }) => measures)
        .forEach((own, k) =>
          expectClose(limitsOf(own).slice(0, [expected[k]].flat().length), expected[k], AGREEMENT.fits),
        );
    });

    it('of other outcomes, and under weights and clusters, agrees with concordance, polr and survey', async () => {
      const results = [
        await resultOf('linear', 'level', 'age + marker'),
        await resultOf('poisson', 'count', 'age + marker + offset(log(exposure))'),
        await resultOf('ordinal', 'grade', 'age + marker'),
      ];
      const [linear, poisson, ordinal] = await Promise.all(results.map((result) => evaluate(result, others)));
      const weighted = await evaluate(results[0], others, { weights: 'exposure', cluster: 'time', subset: 'age > 0' });
      const expected = runR(
        `${PREAMBLE}; x <- input$linear; d$x <- x[1, ]
       design <- survey::svydesign(~time, weights = ~exposure, data = d); b <- survey::svymean(~I((level - x)^2), design)
       list(harrell(concordance(d$level ~ x[1, ])), wald(lm(d$level ~ x[1, ]), 2),
            coef(glm(d$count ~ I(x[2, ] - log(d$exposure)), poisson, offset = log(d$exposure)))[[2]],
            harrell(concordance(d$grade ~ x[3, ])), coef(MASS::polr(factor(d$grade) ~ x[3, ], control = list(reltol = 1e-15)))[[1]],
            concordance(level ~ x, d, weights = exposure)$concordance, wald(survey::svyglm(level ~ x, design), 2),
            unname(coef(b) + z * c(survey::SE(b))))`,
        {
          others,
          linear: await Promise.all(results.map(async (result) => (await valuesOf(result, { linear: true })).own)),
        },
      );
      const found = [
        ...linear.measures.slice(0, 2),
        poisson.measures[1],
        ...ordinal.measures.slice(0, 2),
        ...weighted.measures.toSpliced(2, 1),
      ];
      found.forEach((own, k) => expectClose(limitsOf(own).slice(0, [expected[k]].flat().length), expected[k], 1e-6));
      expect(ordinal.calibration.map(({ atLeast }) => atLeast)).toEqual(['5', '6']);
    });
  },
  ['pROC', 'survey', 'cmprsk', 'MASS'],
);

describe('an evaluation', () => {
  it("has influences that are its measures' derivatives in each row's weight", () => {
    const few = patients('weighed', 40);
    const flags = (cause) => Uint8Array.from(few.cause, (own) => own === cause);
    const outcome = { kind: 'survival', time: Float64Array.from(few.time), status: flags(1), competing: flags(2) };
    const risks = Float64Array.from(few.stage, (stage) => stage / 5);
    const scaled = (weights) => weights.map((weight) => (40 * weight) / weights.reduce((a, b) => a + b));
    const weights = scaled(Float64Array.from(few.exposure));
    for (const measure of [
      (own) => censoredBrier(outcome, 6, risks, own),
      (own) => concordance(outcome, risks, undefined, own),
    ]) {
      const differences = [...weights].map((weight, row) => {
        const [up, down] = [1e-5, -1e-5].map((step) => measure(scaled(weights.with(row, weight + step))).estimate);
        return (40 * (up - down)) / 2e-5;
      });
      expectClose([...measure(weights).influence], differences, AGREEMENT.differences);
    }
  });

  it('groups all rows by prediction, with what was observed in each', async () => {
    const result = await resultOf('logistic', 'relapse', 'factor(stage)');
    const [{ groups }] = (await evaluate(result, others)).calibration;
    const inStage = (stage) => others.relapse.filter((_, row) => others.stage[row] === stage);
    const expected = [1, 2, 3].map(inStage).map((own) => [own.length, own.reduce((a, b) => a + b) / own.length]);
    expectClose(
      groups.map(({ n, estimate }) => [n, estimate]),
      expected,
      AGREEMENT.rounding,
    );
  });

  it('says when the rows made the model, in any order or design, and not otherwise', async () => {
    const result = await resultOf('cox', 'Surv(time, status)', 'age + sex + marker');
    const says = async (own, rows) => (await evaluate(own, rows, { time: 4 })).sameRows;
    expect(
      await says(
        result,
        mapColumns(data, (values) => values.toReversed()),
      ),
    ).toBe(true);
    expect(
      await says(
        result,
        mapColumns(others, (values) => values.slice(0, 400)),
      ),
    ).toBe(false);
    expect(codesOf(await evaluate(result, others, { time: 4 }))).toEqual([]);
    const weighted = await resultOf('cox', 'Surv(time, status)', 'age + sex', { sampling: { weights: 'exposure' } });
    expect(codesOf(await evaluate(weighted, data, { time: 4 }))).toEqual(['same-rows', 'design-not-applied']);
    const gappy = { ...data, marker: data.marker.map((value, row) => (row % 3 ? value : null)) };
    const imputed = await resultOf('cox', 'Surv(time, status)', 'age + marker', {
      data: gappy,
      imputation: { copies: 3 },
    });
    expect(await says(imputed, gappy)).toBe(true);
  });

  it('warns of other units without quoting a patient', async () => {
    const result = await resultOf('logistic', 'relapse', 'age');
    const inMonths = (count) => ({ ...others, age: others.age.map((age, row) => (row < count ? 12 * age : age)) });
    expect(codesOf(await evaluate(result, inMonths(1)))).toEqual([]);
    const [{ code, message }] = (await evaluate(result, inMonths(600))).warnings;
    expect([code, message.includes(String(12 * others.age[0]))]).toEqual(['extrapolation', false]);
  });

  it('refuses what it cannot judge, and leaves out a measure that the rows cannot give', async () => {
    const result = await resultOf('cox', 'Surv(time, status)', 'age');
    const late = await resultOf('cox', 'Surv(time / 3, time, status)', 'age');
    await expect(evaluate(result, others)).rejects.toMatchObject({ code: 'prediction-time' });
    await expect(evaluate(late, others, { time: 4 })).rejects.toMatchObject({ code: 'misplaced-entry' });
    await expect(evaluate(result, others, { time: 6, subset: 'time < 5' })).rejects.toMatchObject({
      code: 'time-past-follow-up',
    });
    const alike = await evaluate(result, others, { time: 2, subset: 'age == 60' });
    expect(codesOf(alike)).toEqual(['measure-left-out', 'few-events']);
  });
});
