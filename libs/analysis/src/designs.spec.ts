import { describe, expect, it } from 'vitest';
import { AGREEMENT, expectClose } from '../../../test/support/close.js';
import { describeWithR, runR } from '../../../test/support/r.js';
import { randomSource } from '../../../test/support/random.js';
import { fit } from './fit.js';
import { codesOf, cohort, errorsOf, estimatesOf, mapColumns, OUTCOMES } from './testing/cohort.js';

const pick = (data, keep) => mapColumns(data, (values) => values.filter((_, row) => keep[row]));
const changed = (data, name, row, value) => ({ ...data, [name]: data[name].with(row, value) });

/** A survey whose clusters are numbered afresh in each stratum, and whose patients enter late. */
function surveyed(seed, n) {
  const { uniform } = randomSource(`${seed} design`);
  const data = cohort(seed, n);
  return {
    ...data,
    w: data.relapse.map((relapse) => (relapse ? 1 : 3) * (1 + uniform())),
    ward: data.age.map(() => Math.floor(40 * uniform())),
    entry: data.time.map((time) => Math.floor(time * uniform() ** 3)),
  };
}

/** Each patient's follow-up in two rows, with a dose that changes between them. */
function inIntervals(seed, n) {
  const data = cohort(seed, n);
  const twice = mapColumns({ ...data, id: data.age.map((_, row) => row) }, (all) => all.flatMap((one) => [one, one]));
  const isSecond = (row) => row % 2;
  return {
    ...twice,
    start: twice.fineTime.map((time, row) => (isSecond(row) ? time / 3 : 0)),
    stop: twice.fineTime.map((time, row) => (isSecond(row) ? time : time / 3)),
    status: twice.status.map((status, row) => status * isSecond(row)),
    dose: twice.exposure.map((dose, row) => dose * (isSecond(row) ? 1.5 : 1)),
  };
}

/** `shares` gives a fit's estimates and each row's share of their error. `total` is survey's variance of their sum. */
const LITERAL = `
  suppressMessages(library(survey))
  shares <- function(model, formula, d, ties = "breslow") {
    formula <- as.formula(formula); environment(formula) <- environment()
    if (model == "cox") {
      m <- coxph(formula, d, weights = w, ties = ties, model = TRUE, control = coxph.control(eps = 1e-11, iter.max = 100))
      return(list(b = coef(m), z = as.matrix(resid(m, "dfbeta", weighted = TRUE))))
    }
    family <- switch(model, linear = gaussian(), logistic = quasibinomial(), poisson = quasipoisson())
    m <- glm(formula, family, d, weights = w, control = glm.control(1e-14, 100))
    x <- model.matrix(m); mu <- fitted(m)
    list(b = coef(m), z = (x * d$w * (m$y - mu)) %*% solve(crossprod(x, x * d$w * family$variance(mu))))
  }
  slopes <- function(fit) { keep <- names(fit$b) != "(Intercept)"; list(b = fit$b[keep], z = fit$z[, keep, drop = FALSE]) }
  total <- function(z, d) unname(vcov(svytotal(z, svydesign(~ward, strata = ~centre, weights = rep(1, nrow(d)), data = d, nest = TRUE))))
  update <- function(theta, V, gap, E) {
    own <- seq_along(theta); L <- V[own, -own] %*% solve(V[-own, -own] + E)
    list(estimate = unname(drop(theta - L %*% gap)), covariance = V[own, own] - L %*% V[-own, own])
  }`;

const SAMPLING = { weights: 'w', cluster: 'ward', strata: 'centre' };
const [own, north] = [surveyed('own', 500), surveyed('north', 900)];
const CASES = [
  ...Object.entries(OUTCOMES).map(([model, outcome]) => ({ model, outcome, ties: 'breslow' })),
  { model: 'cox', outcome: 'Surv(entry, time, status)', ties: 'efron' },
];
const planOf = ({ model, outcome, ties }) => ({
  model,
  ties,
  formula: `${outcome} ~ age + sex + marker`,
  data: own,
  sampling: SAMPLING,
  studies: [{ name: 'north', data: north, sampling: SAMPLING, models: [{ formula: `${outcome} ~ age + sex` }] }],
});

function expectResult(result, { estimate, covariance }, tolerance = AGREEMENT.fits) {
  expectClose(estimatesOf(result), estimate, tolerance);
  expectClose(result.covariance, covariance, tolerance);
}

describeWithR(
  'sampled rows',
  () => {
    it("give survey's fit, and the update that its variances imply, fixed or random", async () => {
      const expected = runR(
        `${LITERAL}
        own <- as.data.frame(input$own); north <- as.data.frame(input$north)
        lapply(seq_len(nrow(input$cases)), function(i) with(input$cases[i, ], {
          whole <- paste(outcome, "~ age + sex + marker"); part <- paste(outcome, "~ age + sex")
          design <- svydesign(~ward, strata = ~centre, weights = ~w, data = own, nest = TRUE)
          family <- switch(model, linear = gaussian(), logistic = quasibinomial(), poisson = quasipoisson())
          full <- shares(model, whole, own, ties)
          peer <- if (model == "cox") do.call(svycoxph, list(as.formula(whole), design, method = ties, control = coxph.control(eps = 1e-11)))
                  else do.call(svyglm, list(as.formula(whole), design, family = family, start = full$b))
          inner <- slopes(shares(model, part, own, ties)); outer <- slopes(shares(model, part, north, ties))
          V <- total(cbind(full$z, inner$z), own); gap <- inner$b - outer$b; E <- total(outer$z, north)

          K <- crossprod(inner$z / sqrt(own$w)) * sum(own$w); at <- -seq_along(full$b)
          grid <- lapply(seq(-10, 10, 0.02), function(x) {
            added <- E + 2 * K / (1000 * exp(x)); S <- V[at, at] + added
            c(update(full$b, V, gap, added), weight = exp(-x^2 / 8 - sum(gap * solve(S, gap)) / 2) / sqrt(det(S)))
          })
          average <- function(f) Reduce("+", lapply(grid, function(g) g$weight * f(g))) / sum(sapply(grid, "[[", "weight"))
          centre <- average(function(g) g$estimate)
          list(internal = list(estimate = unname(coef(peer)), covariance = unname(vcov(peer))),
               fixed = update(full$b, V, gap, E),
               random = list(estimate = centre, covariance = average(function(g) g$covariance + tcrossprod(g$estimate - centre))))
        }))`,
        { own, north, cases: CASES },
      );
      for (const [index, plan] of CASES.map(planOf).entries()) {
        expectResult(await fit({ ...plan, studies: [] }), expected[index].internal);
        expectResult(await fit(plan), expected[index].fixed);
        expectResult(await fit({ ...plan, weighting: 'random' }), expected[index].random, AGREEMENT.differences);
      }
    });

    it('add the variance of the first phase when they were drawn from the sites that report', async () => {
      const { uniform } = randomSource('second phase');
      const sites = ['a', 'b'].map((name) => ({ ...cohort(name, 1500), w: Array(1500).fill(1) }));
      const drawn = sites.map((rows, k) => {
        const w = rows.relapse.map((relapse) => (relapse ? 4 : 8));
        const keep = w.map((weight) => uniform() < 1 / weight);
        return pick({ ...rows, w, site: w.map(() => k) }, keep);
      });
      const data = mapColumns(drawn[0], (values, name) => [...values, ...drawn[1][name]]);
      const [formula, reduced] = ['relapse ~ age + sex + marker', 'relapse ~ age + sex'];
      const expected = runR(
        `${LITERAL}
        d <- as.data.frame(input$data); full <- shares("logistic", input$formula, d)
        gaps <- lapply(0:1, function(k) {
          inner <- slopes(shares("logistic", input$reduced, d[d$site == k, ]))
          z <- matrix(0, nrow(d), 2); z[d$site == k, ] <- inner$z
          list(z = z, gap = inner$b - slopes(shares("logistic", input$reduced, as.data.frame(input[[c("a", "b")[k + 1]]])))$b)
        })
        z <- cbind(full$z, gaps[[1]]$z, gaps[[2]]$z); f <- 1 / d$w
        V <- nrow(d) * cov(z * sqrt(1 - f)) + crossprod(cbind(full$z, matrix(0, nrow(d), 4)) * sqrt(f))
        update(full$b, unname(V), c(gaps[[1]]$gap, gaps[[2]]$gap), 0)`,
        { data, formula, reduced, a: sites[0], b: sites[1] },
      );
      const studies = sites.map((rows, k) => ({
        name: `site ${k}`,
        data: rows,
        overlap: `site == ${k}`,
        models: [{ formula: reduced }],
      }));
      for (const weighting of ['fixed', 'random']) {
        const plan = { model: 'logistic', formula, data, sampling: { weights: 'w' }, studies, weighting };
        expectResult(await fit(plan), expected);
      }
    });

    it("may be intervals of follow-up, and agree with coxph's cluster() but for survey's factor", async () => {
      const [data, formula] = [inIntervals('doses', 200), 'Surv(start, stop, status) ~ age + dose + cluster(id)'];
      const expected = runR(
        `m <- coxph(as.formula(input$formula), as.data.frame(input$data), ties = "breslow", eps = 1e-11)
         list(estimate = unname(coef(m)), covariance = m$var * 200 / 199)`,
        { data, formula },
      );
      expectResult(await fit({ model: 'cox', formula, data }), expected);
    });

    it("give survfit's weighted survival after late entry", async () => {
      const survival = [2, 5].map((time) => ({ subgroup: 'sex == "F"', time }));
      const plan = planOf(CASES.at(-1));
      const { studies } = await fit({ ...plan, studies: [{ ...plan.studies[0], models: [], survival }] });
      const expected = runR(
        `d <- subset(as.data.frame(input$north), sex == "F")
         summary(survfit(Surv(entry, time, status) ~ 1, d, weights = w, robust = FALSE), times = c(2, 5))$surv`,
        { north },
      );
      const reported = studies[0].figures.map((figure) => figure.reported.estimate);
      expectClose(reported, expected, AGREEMENT.rounding);
    });
  },
  ['survey'],
);

describe('a case-control study', () => {
  const formula = 'relapse ~ age + sex + marker';
  const casesAndControls = (data) =>
    pick(
      data,
      data.relapse.map((relapse, row) => relapse || row % 5 === 0),
    );

  it.each(['internal', 'external'])('finds the odds of its sampling when it is the %s study', async (side) => {
    const [inner, outer] = [cohort('inner', 12_000), cohort('outer', 30_000)];
    const [data, theirs] = side === 'internal' ? [casesAndControls(inner), outer] : [inner, casesAndControls(outer)];
    const studies = [{ name: 'b', data: theirs, models: [{ formula: 'relapse ~ age + sex' }], means: ['relapse'] }];
    const result = await fit({ model: 'logistic', formula, data, studies });
    const [tilt] = result.studies[0].caseMix.tilts;
    expect(Math.abs(tilt.estimate - Math.log(side === 'internal' ? 1 / 5 : 5))).toBeLessThan(3 * tilt.se);
    expect(result.coefficients[1].relativeEfficiency).toBeGreaterThan(1.5);
    expect(codesOf(result)).toEqual([]);
  });
});

describe('a faulty design', () => {
  const sampled = planOf(CASES[1]);
  const doses = { model: 'cox', formula: 'Surv(start, stop, status) ~ dose', data: inIntervals('doses', 100) };
  const byPerson = { ...doses, sampling: { person: 'id' } };
  const whole = cohort('whole', 1000);
  const study = { name: 'whole', data: whole, overlap: 'all', models: [{ formula: 'relapse ~ age' }] };
  const quarter = (weight) => ({
    model: 'logistic',
    formula: 'relapse ~ age + marker',
    data: { ...mapColumns(whole, (values) => values.slice(0, 250)), w: Array(250).fill(weight) },
    sampling: { weights: 'w' },
    studies: [study],
  });
  const waves = (gap) => {
    const entry = north.age.map((_, row) => (row % 2 ? gap : 0));
    const data = { ...north, entry, time: north.time.map((time, row) => Math.min(time, 4) + entry[row]) };
    return {
      ...planOf(CASES.at(-1)),
      studies: [{ name: 'waves', data, baseline: 'shared', survival: [{ time: 6 }] }],
    };
  };

  it.each([
    ['weight-not-positive', /row 4.* w is 0/is, sampled, { ...sampled, data: changed(own, 'w', 3, 0) }],
    ['lonely-cluster', /"far" of centre/, sampled, { ...sampled, data: changed(own, 'centre', 3, 'far') }],
    ['stop-before-start', /row 2/i, byPerson, { ...byPerson, data: changed(doses.data, 'start', 1, 99) }],
    ['overlapping-intervals', /id "0"/, byPerson, { ...byPerson, data: changed(doses.data, 'start', 1, 1e-4) }],
    ['needs-cluster', /person: id/, byPerson, doses],
    ['empty-risk-set', /waves.*risk set is empty/s, waves(3), waves(5)],
    ['weights-do-not-add-up', /add up to 1125, but it has 1000/, quarter(4.3), quarter(4.5)],
    [
      'overlap-claimed-twice',
      /"whole" and "again"/,
      quarter(4),
      { ...quarter(4), studies: [study, { ...study, name: 'again', data: cohort('again', 1000) }] },
    ],
  ])('is refused as %s, and its sound twin is not', async (code, message, sound, faulty) => {
    expect(errorsOf(await fit(sound)).every((se) => se > 0)).toBe(true);
    await expect(fit(faulty)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
  });

  it('gets a warning for few clusters', async () => {
    expect(codesOf(await fit(sampled))).not.toContain('few-clusters');
    const data = { ...own, ward: own.ward.map((ward) => ward % 6) };
    expect(codesOf(await fit({ ...sampled, data }))).toContain('few-clusters');
  });
});
