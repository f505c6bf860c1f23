import { beforeAll, describe, expect, it } from 'vitest';
import { AGREEMENT, expectClose } from '../../../../test/support/close.js';
import { describeWithR, runR } from '../../../../test/support/r.js';
import { fit } from '../fit.js';
import { codesOf } from '../testing/cohort.js';
import { CAUSES, GRADES, withOutcomes } from '../testing/outcomes.js';

const data = withOutcomes('effects', 50);
const SEX = { sex: ['F', 'M'] };
const asked = (measure, more) => ({ name: measure, compare: SEX, measure, ...more });
const pairs = ({ effects }) => effects.map(({ internal: { estimate, se } }) => [estimate, se]);

// R refits with each row's weight moved, which gives the standard error without any of the formulas for influences.
const JACKKNIFE = `
  d <- as.data.frame(input); n <- nrow(d)
  withErrors <- function(f, w = rep(1, n), factor = 1) {
    value <- f(w)
    shares <- sapply(1:n, function(i) (f(w * (1 + 1e-6 * (1:n == i))) - value) / 1e-6)
    cbind(value, sqrt(factor * rowSums(rbind(shares)^2)))
  }
  arms <- function(predict, w, among = TRUE) sapply(c("F", "M"), function(s) weighted.mean(predict(transform(d, sex = s)), w * among))
  cox <- function(formula, w, ...) coxph(formula, cbind(d, w), weights = w, model = TRUE, robust = FALSE, control = coxph.control(eps = 1e-11), ...)
  curves <- function(fit, rows, times) {
    base <- basehaz(fit, centered = FALSE); risk <- predict(fit, rows, reference = "zero", type = "risk")
    t(sapply(seq_along(risk), function(i) {
      own <- if (is.null(base$strata)) base else base[base$strata == rows$centre[i], ]
      risk[i] * c(0, own$hazard)[findInterval(times, own$time) + 1]
    }))
  }
  incidence <- function(first, second) {
    steps <- function(m) m - cbind(0, m[, -ncol(m)]); h <- steps(first + second)
    rowSums(exp(h - first - second) * ifelse(h > 0, -expm1(-h) * steps(first) / h, 0))
  }`;

describeWithR(
  'effects, against refits in R',
  () => {
    let expected;
    beforeAll(() => {
      expected = runR(
        `${JACKKNIFE}
         list(
           poisson = withErrors(function(w) {
             fit <- glm(count ~ factor(stage) * sex + offset(log(exposure)), quasipoisson, cbind(d, w), weights = w, control = glm.control(1e-14))
             mean <- arms(function(rows) predict(fit, rows, type = "response"), w)
             c(diff(mean), diff(log(mean)), diff(arms(function(rows) predict(fit, rows), w, d$stage > 1)))
           }, d$weight, n / (n - 1)),
           cox = withErrors(function(w) {
             fit <- cox(Surv(time, status) ~ sex * marker + strata(centre), w, ties = "efron")
             c(diff(arms(function(rows) 1 - exp(-curves(fit, rows, c(0, 4.5))[, 2]), w, d$age > 55)),
               diff(arms(function(rows) exp(-curves(fit, rows, 0:4)) %*% c(1, 1, 1, 1, 0.5), w)))
           }),
           competing = withErrors(function(w) {
             fits <- lapply(1:2, function(k) cox(as.formula(paste("Surv(time, cause ==", k, ") ~ sex + marker")), w, ties = "breslow"))
             risk <- function(rows) incidence(curves(fits[[1]], rows, 1:5), curves(fits[[2]], rows, 1:5))
             c(diff(arms(risk, w)), log(-log1p(-risk(data.frame(sex = c("M", "F"), marker = 1))[1])))
           }),
           multistate = summary(survfit(coxph(Surv(time, factor(cause)) ~ sex + marker, d, id = 1:n, ties = "breslow"),
             data.frame(sex = "M", marker = 1)), times = 5)$pstate[2],
           ordinal = {
             fit <- MASS::polr(factor(grade) ~ sex + marker, d, control = list(reltol = 1e-15))
             list(thresholds = unname(fit$zeta), patient = unname(predict(fit, data.frame(sex = "M", marker = 1), "probs")),
                  severe = diff(arms(function(rows) predict(fit, rows, "probs")[, 3], rep(1, n))))
           })`,
        data,
      );
    }, 120_000);

    it('of a weighted Poisson model with an offset', async () => {
      const result = await fit({
        model: 'poisson',
        formula: 'count ~ factor(stage) * sex + offset(log(exposure))',
        data,
        sampling: { weights: 'weight' },
        effects: [asked('difference'), asked('ratio'), asked('link', { where: 'stage > 1' })],
      });
      const [difference, [ratio, se], link] = pairs(result);
      expectClose([difference, [Math.log(ratio), se], link], expected.poisson, AGREEMENT.differences);
      const [reference, other] = result.effects[1].arms;
      expect([reference.value, other.value]).toEqual(['F', 'M']);
      expectClose(other.estimate / reference.estimate, ratio, AGREEMENT.rounding);
    });

    it("of a stratified Cox model with Efron's ties", async () => {
      const result = await fit({
        model: 'cox',
        formula: 'Surv(time, status) ~ sex * marker + strata(centre)',
        data,
        ties: 'efron',
        variance: 'robust',
        effects: [asked('difference', { time: 4.5, where: 'age > 55' }), asked('restricted-mean', { time: 4.5 })],
      });
      pairs(result).forEach((pair, k) => expectClose(pair, expected.cox[k], AGREEMENT.differences));
    });

    it('where events compete, and so for one patient', async () => {
      const result = await fit({
        model: 'cox',
        formula: 'Surv(time, cause) ~ sex + marker',
        data,
        variables: CAUSES,
        variance: 'robust',
        effects: [asked('difference', { time: 5 })],
        predictions: [{ name: 'one', values: { sex: 'M', marker: 1 }, time: 5 }],
      });
      expectClose(pairs(result), expected.competing[0], AGREEMENT.differences);
      const { estimate, upper } = result.predictions[0];
      const [middle, top] = [estimate, upper].map((risk) => Math.log(-Math.log1p(-risk)));
      expectClose([middle, (top - middle) / 1.959963984540054], expected.competing[1], AGREEMENT.differences);
      expectClose(estimate, expected.multistate, AGREEMENT.fits);
    });

    it('of an ordinal model, for each level but the first', async () => {
      const { thresholds, predictions, effects } = await fit({
        model: 'ordinal',
        formula: 'grade ~ sex + marker',
        data,
        variables: GRADES,
        effects: [asked('difference')],
        predictions: [{ name: 'one', values: { sex: 'M', marker: 1 } }],
      });
      const { patient, severe } = expected.ordinal;
      expect(thresholds.map(({ term }) => term)).toEqual(['mild|moderate', 'moderate|severe']);
      expect(effects.map(({ atLeast }) => atLeast)).toEqual(['moderate', 'severe']);
      expectClose(
        [...thresholds, ...predictions, effects[1]].map(({ estimate }) => estimate),
        [...expected.ordinal.thresholds, 1 - patient[0], patient[2], severe],
        AGREEMENT.differences,
      );
    });

    it('of so many rows that times are merged', async () => {
      const many = withOutcomes('many', 3200);
      const exact = runR(
        `${JACKKNIFE}
         one <- rep(1, n); times <- sort(d$fineTime[d$status == 1 & d$fineTime <= 9])
         fits <- lapply(c("status", "cause == 1", "cause == 2"), function(k) cox(as.formula(paste("Surv(fineTime,", k, ") ~ sex + stage")), one))
         d <- aggregate(list(rows = one), d[c("sex", "stage")], sum)
         c(diff(arms(function(rows) exp(-curves(fits[[1]], rows, c(0, times))) %*% diff(c(0, times, 9)), d$rows)),
           diff(arms(function(rows) incidence(curves(fits[[2]], rows, times), curves(fits[[3]], rows, times)), d$rows)))`,
        many,
      );
      const plan = { model: 'cox', data: many };
      const results = [
        await fit({
          ...plan,
          formula: 'Surv(fineTime, status) ~ sex + stage',
          effects: [asked('restricted-mean', { time: 9 })],
        }),
        await fit({
          ...plan,
          formula: 'Surv(fineTime, cause) ~ sex + stage',
          variables: CAUSES,
          effects: [asked('difference', { time: 9 })],
        }),
      ];
      results.forEach(({ effects }, k) => expectClose(effects[0].estimate, exact[k], AGREEMENT.differences));
    });
  },
  ['MASS'],
);

describe('an effect', () => {
  const rows = withOutcomes('effects', 300);
  const logistic = { model: 'logistic', formula: 'relapse ~ sex * stage + cut(age, c(0, 60, 200))', data: rows };
  const cox = { model: 'cox', formula: 'Surv(time, status) ~ marker + strata(sex)', data: rows };

  it.each(['fixed', 'adaptive', 'random'])(
    'on the link scale is the sum of updated coefficients: %s',
    async (weighting) => {
      const { coefficients, covariance, effects } = await fit({
        ...logistic,
        weighting,
        effects: [asked('link', { where: 'stage == 1' })],
        studies: [{ name: 'site', data: withOutcomes('site', 900), models: [{ formula: 'relapse ~ sex * stage' }] }],
      });
      const se = Math.sqrt(covariance[1][1] + covariance[4][4] + 2 * covariance[1][4]);
      expectClose(
        [effects[0].estimate, effects[0].se],
        [coefficients[1].estimate + coefficients[4].estimate, se],
        AGREEMENT.rounding,
      );
      expect(effects[0].relativeEfficiency).toBeGreaterThan(1.5);
    },
  );

  it('may compare strata, each with its own baseline', async () => {
    const result = await fit({
      ...cox,
      data: { ...rows, marker: rows.stage },
      effects: [asked('difference', { time: 3, where: 'marker == 2' })],
      predictions: SEX.sex.map((sex) => ({ name: sex, values: { sex, marker: 2 }, time: 3 })),
    });
    const [arms, patients] = [result.effects[0].arms, result.predictions].map((all) =>
      all.map(({ estimate }) => estimate),
    );
    expectClose(arms, patients, AGREEMENT.rounding);
  });

  it('warns of a subgroup that the model does not tell apart, and of a value that nobody has', async () => {
    const codesFor = async (effect) => codesOf(await fit({ ...logistic, effects: [effect] }));
    expect(await codesFor(asked('link', { where: 'age > 60' }))).toEqual(['subgroup-not-modelled']);
    expect(await codesFor(asked('link', { compare: { stage: [1, 5] } }))).toEqual(['extrapolation']);
    expect(await codesFor(asked('link', { where: 'stage > 1' }))).toEqual([]);
    expect(await codesFor(asked('difference', { where: 'age > 60' }))).toEqual([]);
  });

  const competing = { ...cox, formula: 'Surv(time, cause) ~ sex', variables: CAUSES };
  it.each([
    [logistic, asked('difference', { compare: { marker: [0, 1] } }), /compares marker, which is no covariate/],
    [logistic, asked('difference', { compare: { sex: ['F', 'X'] } }), /"X"/],
    [logistic, asked('difference', { compare: { age: [40, 50] } }), /does not tell its two values of age apart/],
    [logistic, asked('difference', { compare: { age: [40, 'old'] } }), /"old"/],
    [logistic, asked('difference', { time: 3 }), /Remove its `time`/],
    [logistic, asked('difference', { where: 'relapse == 1' }), /uses the outcome's column relapse/],
    [logistic, asked('difference', { where: 'age > 90' }), /Fewer than 5 internal rows/],
    [logistic, asked('restricted-mean', { time: 3 }), /needs `model: cox`/],
    [{ model: 'linear', formula: 'I(level - 9) ~ sex', data: rows }, asked('ratio'), /not above 0/],
    [cox, asked('ratio'), /needs a `time`/],
    [cox, asked('ratio', { time: 99 }), /past the last internal follow-up in the stratum "F"/],
    [cox, asked('ratio', { time: 0.5 }), /before the first internal event/],
    [cox, asked('link'), /is in strata\(\)/],
    [competing, asked('restricted-mean', { time: 3 }), /no one meaning with `competing`/],
  ])('is refused by name where it cannot be given: %#', async (plan, effect, words) => {
    const refused = fit({ ...plan, effects: [effect] });
    await expect(refused).rejects.toThrow(words);
    await expect(refused).rejects.toThrow(`The effect "${effect.name}"`);
  });
});
