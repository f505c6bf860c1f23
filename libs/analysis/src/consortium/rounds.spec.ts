import { describe, expect, it } from 'vitest';
import { parsePlan } from '#protocol';
import { AGREEMENT, expectClose } from '../../../../test/support/close.js';
import { describeWithR, runR } from '../../../../test/support/r.js';
import { fit } from '../fit.js';
import { readSiteRows, summarizeRows } from '../studies/site.js';
import { checkSummary } from '../studies/summaries.js';
import { codesOf, cohort, errorsOf, estimatesOf, mapColumns, OUTCOMES } from '../testing/cohort.js';
import { combineConsortium } from './combine.js';
import { localDictionaries, openConsortium } from './open.js';
import { nextRound } from './rounds.js';

const TERMS = 'age + sex + factor(stage) + marker';
const where = (data, meets) => mapColumns(data, (values) => values.filter((_, row) => meets(data, row)));

/** Small sites. In one, no woman has an event; another lacks the reference stage. */
const SITES = Array.from({ length: 8 }, (_, h) => {
  const data = cohort(`small ${h}`, 70);
  if (h === 1) return where(data, ({ stage }, row) => stage[row] > 1);
  if (h > 0) return data;
  return mapColumns(data, (values, name) =>
    ['relapse', 'status', 'count'].includes(name)
      ? values.map((value, row) => (data.sex[row] === 'F' ? 0 : value))
      : values,
  );
});
const studies = SITES.map((data, h) => ({ name: `s${h}`, data }));
const stacked = (sites) => ({
  ...mapColumns(sites[0], (_, name) => sites.flatMap((data) => data[name])),
  site: sites.flatMap((data, h) => data.age.map(() => `s${h}`)),
});
const planOf = (model, more = {}) => ({
  model,
  formula: `${OUTCOMES[model] ?? 'relapse'} ~ ${TERMS}`,
  weighting: 'fixed',
  studies,
  ...more,
});

const POOLED = {
  linear: `lm(level ~ ${TERMS} + site, d)`,
  logistic: `glm(relapse ~ ${TERMS} + site, binomial, d, epsilon = 1e-12)`,
  poisson: `glm(count ~ ${TERMS} + site, poisson, d, epsilon = 1e-12)`,
  'risk-ratio': `glm(relapse ~ ${TERMS} + site, poisson, d, epsilon = 1e-12)`,
  cox: `coxph(Surv(time, status) ~ ${TERMS} + strata(site), d, ties = "breslow", robust = TRUE)`,
};

/** Rounds stop within a hundredth of a standard error, and the last step then squares what is left. */
function expectPooled(result, { estimates, errors }) {
  result.coefficients.forEach(({ estimate, se }, j) => {
    expect(Math.abs(estimate - estimates[j]) / errors[j]).toBeLessThan(1e-3);
    expect(Math.abs(se / errors[j] - 1)).toBeLessThan(2e-3);
  });
  expect(result.coefficients).toHaveLength(estimates.length);
}

describeWithR('later rounds, beside the pooled fit in R', () => {
  it.each(Object.keys(POOLED))(
    'give its %s estimates and errors, with a separated site and one that lacks a level',
    async (model) => {
      const { byModel, robust } = runR(
        `d <- as.data.frame(input); m <- ${POOLED[model]}; isCox <- inherits(m, "coxph"); j <- 1:5 + !isCox
       with <- function(v) list(estimates = unname(coef(m)[j]), errors = unname(sqrt(diag(v))[j]))
       list(byModel = with(if (isCox) m$naive.var else vcov(m)), robust = with(if (isCox) vcov(m) else sandwich(m)))`,
        stacked(SITES),
      );
      const result = await fit(planOf(model, { rounds: 6 }));
      expectPooled(result, model === 'risk-ratio' ? robust : byModel);
      expectPooled(await fit(planOf(model, { rounds: 6, variance: 'robust' })), robust);
      expect(result.rounds.converged).toBe(true);
      expect(result.studies).toHaveLength(8);
      expect(codesOf(result).includes('no-fit-of-its-own')).toBe(model !== 'linear');
    },
  );

  it("give a site the pooled fit's predictions, for a probability and for a risk", async () => {
    const values = { age: 65, sex: 'M', stage: 2, marker: 1 };
    const expected = runR(
      `d <- as.data.frame(input); new <- data.frame(age = 65, sex = "M", stage = 2, marker = 1, site = "s3")
       p <- predict(${POOLED.logistic}, new, se.fit = TRUE)
       list(probability = plogis(unname(p$fit)), error = unname(p$se.fit), risk = 1 - summary(survfit(${POOLED.cox}, new, ctype = 1), times = 4)$surv)`,
      stacked(SITES),
    );
    const own = async (model, time) =>
      (await fit(planOf(model, { rounds: 6, predictions: [{ name: 'he', values, time }] }))).studies[3].predictions[0];
    const probability = await own('logistic');
    const logit = (share) => Math.log(share / (1 - share));
    expectClose(probability.estimate, expected.probability, 1e-4);
    // The intercept's part of it is the site's own sandwich.
    expectClose((logit(probability.upper) - logit(probability.lower)) / 3.92, expected.error, 0.1);
    expectClose((await own('cox', 4)).estimate, expected.risk, 1e-4);
  });
});

describe("a lone complete site's predictions", () => {
  const data = cohort('lone', 400);
  const graded = { ...data, grade: data.level.map((level) => 1 + Number(level > 4.5) + Number(level > 5.5)) };
  const causes = { ...data, cause: data.status.map((event, row) => event * (1 + (row % 3 === 0))) };
  const values = { age: 65, sex: 'M', stage: 2, marker: 1 };

  it.each([
    ['cox', 'Surv(time, status)', data, { time: 4 }],
    ['fine-gray', 'Surv(fineTime, cause)', causes, { time: 4 }, { cause: { event: 1, competing: [2] } }],
    ['ordinal', 'grade', graded, {}],
    ['logistic', 'relapse', data, {}],
  ])('are under %s those of its rows as internal ones', async (model, outcome, rows, when, variables) => {
    const plan = {
      model,
      formula: `${outcome} ~ ${TERMS}`,
      variables,
      variance: 'robust',
      weighting: 'fixed',
      rounds: 1,
      predictions: [{ name: 'he', values, ...when }],
    };
    const [internal, consortium] = await Promise.all([
      fit({ ...plan, data: rows }),
      fit({ ...plan, studies: [{ name: 'a', data: rows }] }),
    ]);
    const limits = ({ predictions }) => predictions.map(({ estimate, lower, upper }) => [estimate, lower, upper]);
    expectClose(limits(consortium.studies[0]), limits(internal), AGREEMENT.differences);
  });
});

describe('rounds', () => {
  async function play(input, answers = () => true) {
    const plan = parsePlan(input);
    const exchanges = [];
    let { questions } = openConsortium(plan, await localDictionaries(plan));
    for (let round = 1; questions.size > 0; round++, questions = nextRound(plan, exchanges)) {
      for (const [study, question] of questions) {
        const { data } = plan.studies.find(({ name }) => name === study);
        const summary = answers(study, round) ? summarizeRows(await readSiteRows(question, data)) : undefined;
        exchanges.push({ round, study, question, summary });
      }
    }
    return { plan, exchanges };
  }
  const sound = planOf('logistic', { studies: studies.slice(2) });

  it('keep the last answer of a site that drops out, and do not ask it again', async () => {
    const { plan, exchanges } = await play(sound, (study, round) => study !== 's2' || round === 1);
    expect(exchanges.filter(({ study }) => study === 's2')).toHaveLength(2);
    const result = await combineConsortium(plan, exchanges);
    expect(result.studies.map(({ round }) => round)).toEqual([1, ...Array(5).fill(result.rounds.made)]);
    expect(await combineConsortium(plan, exchanges.toReversed())).toEqual(result);
  });

  it('end when nobody answers', async () => {
    const { plan, exchanges } = await play(sound, (_, round) => round === 1);
    expect((await combineConsortium(plan, exchanges)).coefficients).toEqual(
      (await fit({ ...sound, rounds: 1 })).coefficients,
    );
  });

  it('refuse an answer to other slopes, one without its information, and a question that the plan does not ask', async () => {
    const { plan, exchanges } = await play(sound);
    const { question, summary } = exchanges.at(-1);
    expect(checkSummary(summary, question).version).toBe(3);
    expect(() => checkSummary(summary, { ...question, at: question.at.with(1, 0) })).toThrow('another round');
    expect(() => checkSummary({ ...summary, information: undefined }, question)).toThrow('what its round calls for');
    await expect(combineConsortium({ ...plan, ties: 'efron' }, exchanges)).rejects.toThrow(
      'was not asked what the plan says',
    );
  });

  it('leave out a site with no events, with a warning, where one round refuses it', async () => {
    const none = { name: 'none', data: { ...SITES[2], relapse: SITES[2].relapse.map(() => 0) } };
    const plan = { ...sound, studies: [...sound.studies, none] };
    const result = await fit(plan);
    expect(result.missing).toEqual([{ name: 'none', reason: 'no-events' }]);
    expect(estimatesOf(result)).toEqual(estimatesOf(await fit(sound)));
    await expect(fit({ ...plan, rounds: 1 })).rejects.toThrow('no events');
  });

  it('warn when the sites are separated even together', async () => {
    const result = await fit(
      planOf('logistic', {
        formula: 'relapse ~ age + sex',
        studies: [studies[0], { name: 'again', data: where(SITES[0], (_, row) => row > 9) }],
      }),
    );
    expect(codesOf(result)).toContain('not-converged');
  });

  describe('beside internal rows', () => {
    const beside = (sites, more) => ({
      model: 'logistic',
      formula: `relapse ~ ${TERMS}`,
      data: cohort('internal', 500),
      studies: sites.map((data, h) => ({ name: `s${h}`, data, models: [{ formula: 'relapse ~ age + sex' }] })),
      ...more,
    });

    it.each(['model', 'robust'])(
      'make small sites count as their pooled fit does, under variance: %s',
      async (variance) => {
        const rounds = await fit(beside(SITES, { rounds: 6, variance }));
        const pooled = await fit({
          model: 'logistic',
          formula: 'relapse ~ age + sex + site',
          data: stacked(SITES),
          variance: 'robust',
        });
        const covariance = [1, 2].map((i) => pooled.covariance[i].slice(1, 3));
        const [age, sexM] = estimatesOf(pooled).slice(1);
        const typed = {
          name: 'all',
          n: pooled.n,
          models: [{ formula: 'relapse ~ age + sex', estimates: { age, sexM }, covariance }],
        };
        const expected = await fit({ ...beside([], { variance }), studies: [typed] });
        // The weights are those of φI, and not of the sandwich.
        expected.coefficients.forEach(({ estimate, se }, j) =>
          expect(Math.abs(rounds.coefficients[j].estimate - estimate) / se).toBeLessThan(0.1),
        );
        errorsOf(expected).forEach((se, j) => expect(Math.abs(errorsOf(rounds)[j] / se - 1)).toBeLessThan(0.005));
        await expect(fit(beside(SITES))).rejects.toMatchObject({ code: 'separation' });
      },
    );

    it('are advised for many small sites, and not for a few large ones', async () => {
      const many = Array.from({ length: 60 }, (_, h) => cohort(`many ${h}`, 120));
      expect(codesOf(await fit(beside(many)))).toContain('small-sites');
      expect(codesOf(await fit(beside(many, { rounds: 2 })))).not.toContain('small-sites');
      expect(codesOf(await fit(beside([0, 1, 2].map((h) => cohort(`few ${h}`, 2000)))))).not.toContain('small-sites');
    });
  });
});

describeWithR('later rounds with other features, beside the pooled fit in R', () => {
  const sites = [0, 1, 2, 3].map((h) => {
    const data = cohort(`features ${h}`, 160);
    const entry = data.fineTime.map((time, row) => (row % 2 ? time / 3 : 0));
    const cause = data.status.map((event, row) => event * (1 + (row % 3 === 0)));
    return { ...data, entry, cause, family: data.age.map((_, row) => `${h} ${row >> 1}`) };
  });
  const cox = (outcome, more) => `coxph(${outcome} ~ age + sex + strata(site${more ?? ''}), d, ties = "efron")`;
  const CASES = {
    'an offset': [
      { model: 'poisson', formula: 'count ~ age + sex + offset(log(exposure))' },
      'glm(count ~ age + sex + site + offset(log(exposure)), poisson, d)',
    ],
    "Efron's ties and strata": [
      { formula: 'Surv(time, status) ~ age + sex + strata(centre)' },
      cox('Surv(time, status)', ', centre'),
    ],
    'late entry': [{ formula: 'Surv(entry, fineTime, status) ~ age + sex' }, cox('Surv(entry, fineTime, status)')],
    'competing events': [
      { formula: 'Surv(time, cause) ~ age + sex', variables: { cause: { event: 1, competing: [2] } } },
      cox('Surv(time, cause == 1)'),
    ],
    'a subset': [
      { formula: 'Surv(time, status) ~ age + sex', subset: 'stage > 1' },
      cox('Surv(time, status)').replace(', d,', ', d[d$stage > 1, ],'),
    ],
    clusters: [
      { formula: 'Surv(time, status) ~ age + sex + cluster(family)' },
      cox('Surv(time, status)').replace(', d,', ', d, cluster = family,'),
    ],
  };
  let pooled;

  it.each(Object.keys(CASES))('agree with it given %s', async (name) => {
    const fits = Object.entries(CASES).map(([key, [, call]]) => `"${key}" = ${call}`);
    pooled ??= runR(
      `d <- as.data.frame(input); j <- c("age", "sexM")
       lapply(list(${fits.join(', ')}), function(m) list(estimates = unname(coef(m)[j]), errors = unname(sqrt(diag(vcov(m)))[j])))`,
      stacked(sites),
    );
    const studies = sites.map((data, h) => ({ name: `s${h}`, data }));
    const [plan] = CASES[name];
    const result = await fit({
      model: 'cox',
      ...(!plan.model && { ties: 'efron' }),
      weighting: 'fixed',
      studies,
      ...plan,
    });
    if (name !== 'clusters') return expectPooled(result, pooled[name]);
    // Each site centres its clusters' scores and has a factor of m / (m - 1), as a survey does.
    expectClose(estimatesOf(result), pooled[name].estimates, 1e-3);
    errorsOf(result).forEach((se, j) => expect(Math.abs(se / pooled[name].errors[j] - 1)).toBeLessThan(0.01));
  });
});

describe('other studies of a plan without central rows', () => {
  const withCause = (data) => ({ ...data, cause: data.status.map((event, row) => event * (1 + (row % 3 === 0))) });
  const gappy = (data) => ({ ...data, marker: data.marker.map((value, row) => (row % 7 ? value : null)) });
  const incidence = [1, 2, 3].map((stage) => ({ subgroup: `stage == ${stage}`, time: 4 }));
  const competing = { formula: `Surv(fineTime, cause) ~ ${TERMS}`, variables: { cause: { event: 1, competing: [2] } } };

  it.each([
    [
      'a subgroup',
      { model: 'logistic' },
      { subset: 'stage > 1', models: [{ formula: 'relapse ~ age + sex', subgroup: 'stage > 1' }] },
      0,
    ],
    [
      'weights',
      { model: 'logistic' },
      { sampling: { weights: 'exposure' }, models: [{ formula: 'relapse ~ age + sex' }] },
      0,
    ],
    [
      'imputation',
      { model: 'logistic', imputation: { copies: 5 } },
      { models: [{ formula: 'relapse ~ age + marker' }] },
      0,
    ],
    ["Firth's penalty", { model: 'logistic', penalty: 'firth' }, { models: [{ formula: 'relapse ~ age + sex' }] }, 0],
    ['incidence, for a Cox model', { model: 'cox', ...competing }, { incidence }, 3],
    ['incidence, for a Fine-Gray model', { model: 'fine-gray', ...competing }, { incidence }, 3],
  ])('sharpen the model, and agree with it, given %s', async (_, plan, reports, term) => {
    const rows = (name, n) => (plan.imputation ? gappy : withCause)(cohort(name, n));
    const complete = ['a', 'b'].map((name) => ({ name, data: rows(name, 400) }));
    const other = { name: 'c', data: rows('c', 4000), ...reports };
    const result = await fit({
      formula: `relapse ~ ${TERMS}`,
      weighting: 'fixed',
      ...plan,
      studies: [...complete, other],
    });
    expect(result.coefficients[term].relativeEfficiency).toBeGreaterThan(1.5);
    expect(result.studies[2].p).toBeGreaterThan(0.01);
  });
});
