// Trials of a site that blurs, on simulated registries. The tests run them briefly, and blur.js at length.
import { createHash } from 'node:crypto';
import { Matrix, solve } from 'ml-matrix';
import { fit, readStudyRows } from '#analysis';
import { policyWith, prepareSummary } from '#disclosure';
import { parsePlan } from '#protocol';
import { randomSource } from '../support/random.js';

export const mean = (list) => list.reduce((total, value) => total + value, 0) / list.length;
const rootMeanSquare = (list) => Math.sqrt(mean(list.map((value) => value ** 2)));
const spread = (list, centre = mean(list)) => rootMeanSquare(list.map((value) => value - centre));
const errorOf = ({ covariance }, j) => Math.sqrt(covariance[j][j]);
const times = (count, make) => Array.from({ length: count }, (_, k) => make(k));
const columnsOf = (rows) =>
  Object.fromEntries(Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])]));

const SLOPES = { age: 0.04, male: 0.3, late: 0.7, smoker: 0.5, marker: 0.5 };
const AGE = { mean: 62, sd: 10 };

/** About 10% are `ill`. `bmi` is missing in 3%. */
function patient({ normal, bernoulli, uniform, exponential }, older = 0) {
  const stage = 1 + Math.floor(4 * uniform() ** 1.3);
  const row = { age: AGE.mean + older + AGE.sd * normal(), male: bernoulli(0.5), late: Number(stage > 2), stage };
  Object.assign(row, { smoker: bernoulli(0.2), marker: normal(), bmi: bernoulli(0.03) ? NaN : 27 + 4 * normal() });
  const risk = Object.entries(SLOPES).reduce((sum, [name, slope]) => sum + slope * row[name], -SLOPES.age * AGE.mean);
  const death = exponential() / (0.09 * Math.exp(risk));
  return { ...row, ill: bernoulli(1 / (1 + Math.exp(3 - risk))), death, seen: 9 * uniform() };
}

const followed = ({ death, seen, ...row }) => ({ ...row, years: Math.min(death, seen), died: Number(death < seen) });
const cohort = (random, n, older) => times(n, () => followed(patient(random, older)));

const TERMS = Object.keys(SLOPES).join(' + ');
const logistic = (terms, more) => ({
  model: 'logistic',
  formula: `ill ~ ${TERMS}`,
  study: { models: [{ formula: `ill ~ ${terms}` }], ...more },
});
const cox = (study) => ({ model: 'cox', formula: `Surv(years, died) ~ ${TERMS}`, study });
const survival = (subgroups, years) =>
  cox({ baseline: 'shared', survival: subgroups.flatMap((subgroup) => years.map((time) => ({ subgroup, time }))) });
const STAGES = [1, 2, 3, 4].map((stage) => `stage == ${stage}`);

/** A site's summary of some rows. Without a `site`, whose name stands for its secret, it is exact. */
export async function release(rows, { study, ...model }, site) {
  const data = columnsOf(rows);
  const plan = parsePlan({ ...model, data: 'internal', studies: [{ name: 'site', site: 'site', ...study }] });
  const policy = policyWith({ data: 'site', variables: Object.keys(data) });
  const secret = site === undefined ? undefined : createHash('sha256').update(String(site)).digest();
  return prepareSummary(await readStudyRows(plan, 'site', data), policy, secret && { secret }).summary;
}

/** A question that the rules within one question refuse, blurred or not, has no part in a trial. */
const unlessRefused = (work) => work.catch((error) => (error.exitCode ? undefined : Promise.reject(error)));

async function replicated(count, name, trial) {
  const outcomes = [];
  for (let k = 0; k < count; k++) outcomes.push(await trial(randomSource(`${name} ${k}`), `${name} ${k}`));
  return outcomes.filter(Boolean);
}

/** Of blurred figures against exact ones, in a typical exact standard error. Each is that of the worst figure. */
function shifts(pairs) {
  const figures = pairs[0].exact.estimates.map((_, j) => {
    const typical = mean(pairs.map(({ exact }) => errorOf(exact, j)));
    const moves = pairs.map(({ exact, blurred }) => (blurred.estimates[j] - exact.estimates[j]) / typical);
    const widening = mean(pairs.map(({ blurred }) => errorOf(blurred, j))) / typical;
    return { shift: Math.abs(mean(moves)), sd: spread(moves), widening };
  });
  const worst = (key) => Math.max(...figures.map((figure) => figure[key]));
  return { shift: worst('shift'), sd: worst('sd'), widening: worst('widening') };
}

/** What the site reports; its rows; how much older its patients are than the internal ones; or how many of them those are. */
export const SETTINGS = {
  'coefficients, 400 rows': [logistic('age + male + late + smoker'), 400],
  'coefficients, 2,000 rows': [logistic('age + male + late + smoker'), 2000],
  'survival, 400 rows': [survival(['late == 0', 'late == 1'], [2, 5]), 400],
  'coefficients and means, 400 older rows': [logistic('male + late', { means: ['age', 'male'] }), 400, 3],
  'coefficients, 400 rows, 360 of them internal': [logistic('age + male + late + smoker'), 400, 0, 360],
};

/** How blur moves a site's figures, and how often the updated model's intervals then hold the true slopes. */
export async function updateTrial(name, count) {
  const [question, n, older, shared] = SETTINGS[name];
  const outcomes = await replicated(count, name, async (random, site) => {
    const rows = cohort(random, n, older);
    const exact = await unlessRefused(release(rows, question));
    if (!exact) return undefined;
    const blurred = await release(rows, question, site);
    const data = columnsOf(shared ? rows.slice(0, shared) : cohort(random, 600));
    const { study, ...model } = question;
    const coverage = async (summary) => {
      const studies = [{ name: 'site', ...study, summary, overlap: shared && 'all' }];
      const { coefficients } = await fit({ ...model, weighting: 'fixed', data, studies });
      const slopes = coefficients.filter(({ term }) => term in SLOPES);
      return slopes.map(({ term, lower, upper }) => Number(lower <= SLOPES[term] && SLOPES[term] <= upper));
    };
    return { exact, blurred, covered: { exact: await coverage(exact), blurred: await coverage(blurred) } };
  });
  const coverage = (side) => Object.keys(SLOPES).map((_, j) => mean(outcomes.map(({ covered }) => covered[side][j])));
  return { ...shifts(outcomes), exact: coverage('exact'), blurred: coverage('blurred') };
}

/** Month by month: the file gains rows, and everyone's follow-up is brought up to date. */
function* registry(random, start, monthly, months) {
  let rows = times(start, () => patient(random));
  for (let month = 0; month < months; month++) {
    yield rows.map(followed);
    const entrants = times(monthly, () => ({ ...patient(random), seen: random.uniform() / 12 }));
    rows = [...rows.map((row) => ({ ...row, seen: row.seen + 1 / 12 })), ...entrants];
  }
}

export const SCHEDULES = {
  'a registry of 2,000, two plans, a year': {
    size: [2000, 25, 13],
    plans: [survival(STAGES, [1, 5]), survival(['male == 1', 'male == 0', 'age >= 70'], [2, 3])],
  },
  'a site of 300, six plans, three years': {
    size: [300, 4, 36],
    plans: [
      survival(STAGES, [5]),
      survival(['male == 1', 'male == 0'], [2, 4]),
      cox({ models: [{ formula: 'Surv(years, died) ~ age + factor(stage)' }] }),
      cox({ models: [{ formula: 'Surv(years, died) ~ male + smoker + bmi' }], means: ['age', 'smoker'] }),
      { ...logistic('age + male'), describe: true },
      logistic('late + smoker + marker', { means: ['marker'] }),
    ],
  },
};

/** Every plan, every month, at `count` sites. An answer is whole if it has every figure, from all of that month's rows. */
export async function scheduleTrial(name, count) {
  const { size, plans } = SCHEDULES[name];
  const pairs = plans.map(() => []);
  await replicated(count, name, async (random, site) => {
    for (const rows of registry(random, ...size)) {
      for (const [k, plan] of plans.entries()) {
        const exact = await unlessRefused(release(rows, plan));
        if (exact) pairs[k].push({ exact, blurred: await release(rows, plan, site) });
      }
    }
  });
  const isWhole = ({ exact, blurred }) =>
    blurred.estimates.length === exact.estimates.length && Math.abs(blurred.n - exact.n) <= 2;
  const all = pairs.flat();
  const moves = all.flatMap(({ exact, blurred }) =>
    exact.estimates.map((estimate, j) => Math.abs(blurred.estimates[j] - estimate) / errorOf(exact, j)),
  );
  return {
    asked: count * size[2] * plans.length,
    answered: all.length,
    whole: all.filter(isWhole).length,
    shift: Math.max(...pairs.map((own) => shifts(own).shift)),
    typicalMove: rootMeanSquare(moves),
  };
}

const withAge = (terms) => logistic(terms, { means: ['age'] });
const describing = (terms) => ({ ...logistic(`age + ${terms}`), describe: true });
const meanAge = ({ description, estimates }) =>
  description?.variables.find(({ name }) => name === 'age').mean ?? estimates.at(-1);

/**
 * The total of the ages' distances from 62, as a reader of the summary has it. The reader is granted the exact number
 * of rows.
 */
async function totalAge(rows, question, site) {
  const used = JSON.stringify(question).includes('bmi') ? rows.filter(({ bmi }) => !Number.isNaN(bmi)) : rows;
  return used.length * (meanAge(await release(rows, question, site)) - AGE.mean);
}

const twoReleases = async (before, after, question, site) =>
  (await totalAge(after, question, site)) - (await totalAge(before, question, site));

/** The patient is new, and lacks `bmi`. Others came with them, who all have it. */
const fourReleases = (plan) => async (before, target, site, random) => {
  const others = cohort(random, 8).map((row) => ({ ...row, bmi: 27 }));
  const after = [...before, ...others, { ...target, bmi: NaN }];
  return (await twoReleases(before, after, plan('male'), site)) - (await twoReleases(before, after, plan('bmi'), site));
};

const MANY_PLANS = times(20, (k) => withAge(`male + I(marker + ${k})`));

/** Each guesses how far a new patient's age is from 62. */
export const SUBTRACTIONS = {
  'two releases': (before, target, site) => twoReleases(before, [...before, target], withAge('male'), site),
  'four releases': fourReleases(withAge),
  'four tables of patients': fourReleases(describing),
  'twenty plans, averaged': async (before, target, site) => {
    const guesses = [];
    for (const plan of MANY_PLANS) guesses.push(await twoReleases(before, [...before, target], plan, site));
    return mean(guesses);
  },
};

/** A guess's error over that of guessing `truth`'s mean, and the share of its variance that the best use of it explains. */
function judged(outcomes) {
  const [guesses, truths] = ['guess', 'truth'].map((key) => outcomes.map((outcome) => outcome[key]));
  const covariance = mean(outcomes.map(({ guess, truth }) => guess * truth)) - mean(guesses) * mean(truths);
  return {
    error: rootMeanSquare(outcomes.map(({ guess, truth }) => guess - truth)) / spread(truths),
    explained: (covariance / (spread(guesses) * spread(truths))) ** 2,
  };
}

export async function subtractionTrial(name, count, blurs = true) {
  return judged(
    await replicated(count, name, async (random, site) => {
      const [target, ...before] = cohort(random, 301);
      const guess = await SUBTRACTIONS[name](before, target, blurs ? site : undefined, random);
      return { guess, truth: target.age - AGE.mean };
    }),
  );
}

const CONDITIONS = ['female', 'dialysis', 'hiv'];
export const RARE_PAIR = {
  model: 'linear',
  formula: 'sbp ~ female + dialysis + hiv',
  study: {
    models: [{ formula: 'sbp ~ female + dialysis + hiv', terms: ['(Intercept)', ...CONDITIONS] }],
    means: CONDITIONS,
  },
};

/** Twelve have each condition, and only the first has both. */
export const rarePairRows = ({ normal, bernoulli }) =>
  times(400, (k) => {
    const row = { female: bernoulli(0.5), dialysis: Number(k < 12), hiv: Number(k === 0 || k > 388) };
    return { ...row, sbp: 130 + 10 * row.dialysis + 15 * normal() };
  });

/**
 * The residual of the patient with both conditions. The means and their covariance give X'X, which turns the
 * coefficients' covariance with the mean of `hiv` into the total of the residuals of those with both.
 */
export function residualFrom({ n, estimates, covariance }) {
  const shares = [1, ...estimates.slice(4)];
  const moment = (i, j) => shares[i] * shares[j] + (i && j && i !== j ? n * covariance[3 + i][3 + j] : 0);
  const moments = new Matrix(times(4, (i) => times(4, (j) => (i === j ? shares[i] : moment(i, j)))));
  const totals = moments.mmul(Matrix.columnVector(times(4, (i) => n * n * covariance[i][6]))).to1DArray();
  return totals[2];
}

export async function rarePairTrial(count) {
  return judged(
    await replicated(count, 'rare pair', async (random, site) => {
      const rows = rarePairRows(random);
      const design = new Matrix(rows.map((row) => [1, ...CONDITIONS.map((name) => row[name])]));
      const fitted = design.mmul(solve(design, Matrix.columnVector(rows.map(({ sbp }) => sbp))));
      return { guess: residualFrom(await release(rows, RARE_PAIR, site)), truth: rows[0].sbp - fitted.get(0, 0) };
    }),
  );
}
