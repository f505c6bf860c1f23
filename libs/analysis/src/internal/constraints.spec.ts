import { inverse, Matrix } from 'ml-matrix';
import { it } from 'vitest';
import { parsePlan } from '#protocol';
import { AGREEMENT, expectClose } from '../../../../test/support/close.js';
import { describeWithR, runR } from '../../../../test/support/r.js';
import { computeAggregates, readInternal } from './internal.js';
import { cohort } from '../testing/cohort.js';

// A row's influence is n times the derivative in its case weight. R refits once for each row to find it, which
// checks B, r and φ together without using any of their formulas.
const DIFFERENCES = `
  d <- as.data.frame(input); n <- nrow(d); h <- 1e-4
  derivative <- function(f, at) sapply(seq_along(at), function(i) {
    step <- h * (seq_along(at) == i); (f(at + step) - f(at - step)) / (2 * h)
  })
  moment <- function(f) tcrossprod(n * derivative(f, rep(1, n))) / n
  tilt <- function(target) {
    weights <- function(alpha) exp(alpha * (d$age - target)) / mean(exp(alpha * (d$age - target)))
    weights(uniroot(function(alpha) mean(weights(alpha) * (d$age - target)), c(-1, 1), tol = 1e-14)$root)
  }
  precise <- coxph.control(eps = 1e-11, iter.max = 100)`;

async function aggregatesOf(plan) {
  return computeAggregates(await readInternal(parsePlan({ ...plan, variance: 'robust' })), new Map());
}

function withoutTargets({ estimate, gapWithEstimate, gaps }, { length }) {
  const narrowed = (rows) => rows.map((row) => row.slice(0, length));
  return { estimate: narrowed(estimate.slice(0, length)), gapWithEstimate: narrowed(gapWithEstimate), gaps };
}

/** mean(xxᵀ) for x = (φ, ψ), over the first `count` constraints. */
function totalMoment({ terms, reported }, count) {
  const { estimate, gapWithEstimate, gaps } = withoutTargets(reported, terms);
  const cross = gapWithEstimate.slice(0, count);
  return [
    ...estimate.map((row, j) => [...row, ...cross.map((own) => own[j])]),
    ...cross.map((row, i) => [...row, ...gaps[i].slice(0, count)]),
  ];
}

/** B, from the model-based Gᵀ = BJ. */
function slopesOf({ terms, working }) {
  const { estimate, gapWithEstimate } = withoutTargets(working, terms);
  return new Matrix(gapWithEstimate).mmul(inverse(estimate)).to2DArray();
}

const predictedOf = ({ studies }, count) => studies[0].figures.slice(0, count).map(({ predicted }) => predicted);

describeWithR('a constraint, against numerical derivatives in R', () => {
  const data = cohort('constraints', 50);

  it.each(['breslow', 'efron'])('survival with strata, an offset, case mix and a scaled baseline: %s', async (ties) => {
    const survival = [
      { subgroup: 'stage >= 2', time: 3, estimate: 0.45 },
      { subgroup: 'sex == "F"', time: 4.5, estimate: 0.4 },
    ];
    const formula = 'Surv(time, status) ~ marker + stage + offset(age/50) + strata(centre)';
    const aggregates = await aggregatesOf({
      model: 'cox',
      ties,
      formula,
      data,
      studies: [{ name: 's', n: 900, survival, means: { age: 62 } }],
    });
    const [{ logMultiple, figures }] = aggregates.studies;
    const expected = runR(
      `${DIFFERENCES}
       w <- tilt(62)
       coefficients <- function(k) coef(coxph(${formula}, cbind(d, k), weights = k, ties = "${ties}", control = precise))
       predicted <- function(k, theta = coefficients(k), logPi = ${logMultiple}, mix = w) {
         risk <- exp(theta[1] * d$marker + theta[2] * d$stage + d$age / 50)
         hazard <- function(stratum, t) sum(sapply(unique(d$time[d$time <= t]), function(s) {
           dying <- d$centre == stratum & d$time == s & d$status == 1
           if (!any(dying)) return(0)
           gone <- if ("${ties}" == "efron") (seq_len(sum(dying)) - 1) / sum(dying) else 0
           mean(sum(k[dying]) / (sum((k * risk)[d$centre == stratum & d$time >= s]) - gone * sum((k * risk)[dying])))
         }))
         figure <- function(members, t) {
           baseline <- c(east = hazard("east", t), west = hazard("west", t))[d$centre]
           log(-log(weighted.mean(exp(-exp(logPi) * baseline * risk), k * mix * members)))
         }
         c(figure(d$stage >= 2, 3), figure(d$sex == "F", 4.5))
       }
       one <- rep(1, n); theta <- coefficients(one)
       list(predicted = predicted(one), slopes = derivative(function(x) predicted(one, x), theta),
            baseline = derivative(function(x) predicted(one, theta, x), ${logMultiple}),
            tilt = derivative(function(x) predicted(one, theta, mix = w * exp(x * (d$age - 62))), 0),
            total = moment(function(k) c(coefficients(k), predicted(k))))`,
      data,
    );
    const onScale = survival.map(({ estimate }) => Math.log(-Math.log(estimate)));
    expectClose(expected.predicted[0] + expected.predicted[1], onScale[0] + onScale[1], AGREEMENT.fits);
    expectClose(predictedOf(aggregates, 2), expected.predicted, AGREEMENT.fits);
    expectClose(slopesOf(aggregates).slice(0, 2), expected.slopes, AGREEMENT.differences);
    expectClose(
      figures.slice(0, 2).map(({ baselineSlope }) => baselineSlope),
      expected.baseline,
      AGREEMENT.differences,
    );
    expectClose(
      figures.slice(0, 2).map(({ tiltSlopes }) => tiltSlopes),
      expected.tilt,
      AGREEMENT.differences,
    );
    expectClose(totalMoment(aggregates, 2), expected.total, AGREEMENT.differences);
  });

  it.each(['breslow', 'efron'])('a stratified reduced Cox model with case mix: %s', async (ties) => {
    const [full, reduced] = ['marker + stage + strata(centre)', 'stage + sex + strata(age > 60)'].map(
      (terms) => `Surv(time, status) ~ ${terms}`,
    );
    const study = {
      name: 's',
      n: 900,
      models: [{ formula: reduced, estimates: { stage: 0.4, sexM: 0.2 } }],
      means: { age: 62 },
    };
    const aggregates = await aggregatesOf({ model: 'cox', ties, formula: full, data, studies: [study] });
    const expected = runR(
      `${DIFFERENCES}
       w <- tilt(62)
       fitted <- function(f, k) coxph(f, cbind(d, k), weights = k, ties = "${ties}", control = precise, model = TRUE)
       own <- cbind(n * residuals(fitted(${reduced}, w), "dfbeta", weighted = FALSE), d$age - 62)
       list(predicted = coef(fitted(${reduced}, w)), unit = crossprod(own * sqrt(w)) / n,
            tilt = derivative(function(x) coef(fitted(${reduced}, w * exp(x * (d$age - 62)))), 0),
            total = moment(function(k) c(coef(fitted(${full}, k)), coef(fitted(${reduced}, k * w)))))`,
      data,
    );
    const [{ figures, unitCovariance }] = aggregates.studies;
    expectClose(predictedOf(aggregates, 2), expected.predicted, AGREEMENT.fits);
    expectClose(unitCovariance, expected.unit, AGREEMENT.fits);
    expectClose(
      figures.slice(0, 2).map(({ tiltSlopes }) => tiltSlopes),
      expected.tilt,
      AGREEMENT.differences,
    );
    expectClose(totalMoment(aggregates, 2), expected.total, AGREEMENT.differences);
  });

  it('a reduced Poisson model with an offset and case mix', async () => {
    const study = {
      name: 's',
      n: 900,
      means: { age: 62 },
      models: [{ formula: 'count ~ stage + offset(log(exposure))', estimates: { '(Intercept)': 0, stage: 0.4 } }],
    };
    const formula = 'count ~ marker + stage + offset(log(exposure))';
    const aggregates = await aggregatesOf({ model: 'poisson', formula, data, studies: [study] });
    const expected = runR(
      `${DIFFERENCES}
       w <- tilt(62); X <- cbind(1, d$marker, d$stage)
       fitted <- function(x, y, k) glm.fit(x, y, k, offset = log(d$exposure), family = quasipoisson(), control = glm.control(1e-14, 100))$coefficients
       predicted <- function(k, theta = fitted(X, d$count, k)) fitted(X[, -2], d$exposure * exp(drop(X %*% theta)), k * w)
       one <- rep(1, n)
       list(predicted = predicted(one), slopes = derivative(function(x) predicted(one, x), fitted(X, d$count, one)),
            total = moment(function(k) c(fitted(X, d$count, k), predicted(k))))`,
      data,
    );
    expectClose(predictedOf(aggregates, 2), expected.predicted, AGREEMENT.fits);
    expectClose(slopesOf(aggregates).slice(0, 2), expected.slopes, AGREEMENT.differences);
    expectClose(totalMoment(aggregates, 2), expected.total, AGREEMENT.differences);
  });
});
