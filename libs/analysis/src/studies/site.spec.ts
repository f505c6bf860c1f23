import { describe, expect, it } from 'vitest';
import { parsePlan } from '#protocol';
import { AGREEMENT, expectClose } from '../../../../test/support/close.js';
import { describeWithR, runR } from '../../../../test/support/r.js';
import { fit } from '../fit.js';
import { readStudyRows, summarizeRows } from './site.js';
import { cohort, consortium } from '../testing/cohort.js';

async function summaryOf(plan, name) {
  const { data } = plan.studies.find((study) => study.name === name);
  return summarizeRows(await readStudyRows(parsePlan(plan), name, data));
}

const correlations = (covariance) =>
  covariance.map((row, i) => row.map((value, j) => value / Math.sqrt(covariance[i][i] * covariance[j][j])));
const errors = (covariance) => covariance.map((row, i) => Math.sqrt(row[i]));

function expectSummary(summary, expected) {
  expectClose(
    summary.estimates.map((value, i) => value / expected.estimates[i]),
    expected.estimates.map(() => 1),
    AGREEMENT.fits,
  );
  expectClose(errors(summary.covariance), errors(expected.covariance), AGREEMENT.fits);
  expectClose(correlations(summary.covariance), correlations(expected.covariance), AGREEMENT.fits);
}

describeWithR("a site's summary", () => {
  const data = cohort('site', 350);

  it("stacks two models and a mean as R's sandwich does", async () => {
    const models = [
      { formula: 'relapse ~ age + sex' },
      { formula: 'relapse ~ stage', terms: ['(Intercept)', 'stage'] },
    ];
    const plan = {
      model: 'logistic',
      formula: 'relapse ~ age',
      data,
      studies: [{ name: 's', data, models, means: ['age'] }],
    };
    const expected = runR(
      `d <- as.data.frame(input)
       fitted <- function(f) glm(f, binomial, d, start = coef(glm(f, binomial, d, control = glm.control(1e-14))))
       a <- fitted(relapse ~ age + sex); b <- fitted(relapse ~ stage)
       u <- cbind((estfun(a) %*% bread(a))[, -1], estfun(b) %*% bread(b), d$age - mean(d$age))
       list(estimates = c(coef(a)[-1], coef(b), mean(d$age)), covariance = crossprod(u) / nrow(d)^2)`,
      data,
    );
    expectSummary(await summaryOf(plan, 's'), expected);
  });

  it.each(['breslow', 'efron'])(
    'stacks a Cox model and overlapping curves as coxph and survfit do: %s',
    async (ties) => {
      const survival = [
        { subgroup: 'stage >= 2', time: 2 },
        { subgroup: 'stage >= 2', time: 5.5 },
        { subgroup: 'sex == "M"', time: 4 },
      ];
      const models = [{ formula: 'Surv(time, status) ~ age + sex + strata(centre)' }];
      const plan = {
        model: 'cox',
        ties,
        formula: 'Surv(time, status) ~ age',
        data,
        studies: [{ name: 's', data, models, survival }],
      };
      const expected = runR(
        `d <- as.data.frame(input$data)
       m <- coxph(Surv(time, status) ~ age + sex + strata(centre), d, ties = input$ties, control = coxph.control(eps = 1e-11))
       curve <- function(members, t) {
         s <- survfit(Surv(time, status) ~ 1, d[members, ], influence = TRUE)
         k <- findInterval(t, s$time); u <- numeric(nrow(d)); u[members] <- s$influence.surv[, k]
         list(estimate = s$surv[k], u = u, greenwood = summary(survfit(Surv(time, status) ~ 1, d[members, ]), times = t)$std.err)
       }
       curves <- list(curve(d$stage >= 2, 2), curve(d$stage >= 2, 5.5), curve(d$sex == "M", 4))
       part <- function(name) sapply(curves, "[[", name)
       list(estimates = c(coef(m), part("estimate")), greenwood = part("greenwood"),
            covariance = crossprod(cbind(residuals(m, "dfbeta"), part("u"))))`,
        { data, ties },
      );
      const summary = await summaryOf(plan, 's');
      expectSummary(summary, expected);
      expectClose(errors(summary.covariance).slice(2), expected.greenwood, AGREEMENT.rounding);
    },
  );
});

describe("a site's summary", () => {
  it('gives the Kaplan–Meier estimate and Greenwood variance worked out on paper', async () => {
    // Sorted: 1, 2, 2, 2+, 3+, 4, 6+. S(4) = 6/7 × 4/6 × 1/2, and Σ d/(R(R − d)) = 1/42 + 2/24 + 1/2.
    const data = {
      time: [4, 2, null, 6, 2, 1, 3, 2],
      status: [1, 0, 1, 0, 1, 1, 0, 1],
      x: [1, 2, 3, 4, 5, 6, 7, null],
    };
    const study = { name: 's', data, baseline: 'shared', survival: [{ time: 4 }] };
    const summary = await summaryOf({ model: 'cox', formula: 'Surv(time, status) ~ x', data, studies: [study] }, 's');
    expect(summary).toMatchObject({ n: 7, rowsDropped: 1 });
    expectClose(summary.estimates, 2 / 7, AGREEMENT.rounding);
    expectClose(summary.covariance, (2 / 7) ** 2 * (1 / 42 + 2 / 24 + 1 / 2), AGREEMENT.rounding);
  });

  const withSummary = (plan, summary) => ({
    ...plan,
    studies: [{ name: 'c', summary, ...{ ...plan.studies[2], data: undefined } }],
  });

  it('gives the same result from a file as from its rows', async () => {
    const plan = consortium('cox');
    const summary = JSON.parse(JSON.stringify(await summaryOf(plan, 'c')));
    expect(await fit(withSummary(plan, summary))).toEqual(await fit({ ...plan, studies: [plan.studies[2]] }));
  });

  it.each([
    [
      'other levels',
      (s) => s.question.coding.variables.find(({ name }) => name === 'sex').levels.reverse(),
      /other levels or coding of sex/,
    ],
    ['other terms', (s) => (s.question.models[0].terms = ['sexF']), /other terms/],
    ['other times', (s) => (s.question.survival[0].time = 4), /other subgroups or times/],
    ['other ties', (s) => (s.question.ties = 'efron'), /another rule for ties/],
    ['a newer format', (s) => (s.version = 4), /Upgrade Tributary/],
    ['too few estimates', (s) => s.estimates.pop(), /4 estimates for 5 figures/],
    ['a lost number', (s) => (s.estimates[0] = null), /damaged.*`estimates\[0\]` must be a number/],
    ['survival above one', (s) => (s.estimates[1] = 1.2), /not between 0 and 1/],
    ['an asymmetric covariance', (s) => (s.covariance[0][1] *= 2), /not symmetric/],
    ['no variance', (s) => (s.covariance = s.covariance.map((row) => row.map(() => 0))), /has no variance/],
    [
      'impossible correlations',
      (s) => (s.covariance = s.covariance.map((row, i) => row.map((_, j) => (i === j ? 1 : -0.5)))),
      /not positive semi-definite/,
    ],
  ])('is refused with %s', async (_, damage, message) => {
    const plan = consortium('cox');
    const summary = structuredClone(await summaryOf(plan, 'c'));
    damage(summary);
    await expect(fit(withSummary(plan, summary))).rejects.toMatchObject({
      exitCode: 2,
      message: expect.stringMatching(message),
    });
  });
});
