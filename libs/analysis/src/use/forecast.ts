// What asking would gain. A standard error after the update hardly depends on what the studies answer, so each is given
// the figures of the internal rows, with the covariance of its own size.
import { choices, InputError, located, within, type Progress } from '#common';
import { FIGURE_KINDS, typicalFigures } from '#estimation';
import {
  parsePlan,
  type Plan,
  type PlanInput,
  type Question,
  type Result,
  type Study,
  type Summary,
  type Warning,
} from '#protocol';
import { readStudyFrame } from '../imputation/read.js';
import type { Aggregates } from '../internal/aggregates.js';
import { computeAggregates, readInternal } from '../internal/internal.js';
import { combine } from '../result/combine.js';
import { finiteJson } from '../result/finite.js';
import { studyUsage } from '../studies/questions.js';
import { inlineSummaries, suppliedSummaries } from '../studies/summaries.js';

export interface ForecastOptions {
  /** By study: its complete rows. A `site` needs one, and any other study's own size is replaced. */
  sizes?: Record<string, number>;
  /** Each ν: the populations differ as much as random samples of so many patients would. */
  nu?: number[];
  onProgress?: Progress;
}

/** `gain` is the internal variance over the integrated one. */
interface Precision {
  se: number;
  gain: number;
}

export interface Gains {
  internalSe: number;
  /** If all studies sample one population, and under each of `sizes`. */
  fixed: Precision;
  differing: (Precision & { size: number })[];
}

export interface Forecast extends Pick<Result, 'name' | 'model' | 'formula' | 'n' | 'warnings'> {
  format: 'tributary-forecast';
  version: 1;
  studies: { name: string; n: number | 'population' }[];
  sizes: number[];
  terms: (Gains & { term: string })[];
  effects?: (Gains & { name: string })[];
}

/** About the median of the prior, which is 1,000. */
const LIKELY_SIZES = [10_000, 1000, 100];
/** A census, as a multiple of the internal rows. */
const CENSUS = 1e6;

async function sizeOf(
  plan: Plan,
  study: Study,
  question: Question,
  { sizes = {}, onProgress }: ForecastOptions,
): Promise<number | 'population'> {
  const { name, n, data, read } = study;
  const known = Object.hasOwn(sizes, name) ? sizes[name] : (n ?? suppliedSummaries(plan).get(name)?.n);
  if (known !== undefined) return known;
  if (data === undefined) {
    throw new InputError(
      'size-needed',
      `The size of the study "${name}" is not known. Give it, as in --size "${name}=2000".`,
    );
  }
  const usage = studyUsage(plan, study);
  return readStudyFrame(data, usage, { fixed: question.coding }, { ...read, onProgress }).then(
    (frame) => frame.n,
    (error) => Promise.reject(located(`Study "${name}"`, error)),
  );
}

/** The study as a site that has yet to answer. */
function unanswered(study: Study): Study {
  const { name, overlap, baseline, models, survival, incidence, means } = study;
  const points = (rows: Study['survival']): Study['survival'] => rows.map(({ subgroup, time }) => ({ subgroup, time }));
  return {
    name,
    site: name,
    overlap,
    baseline,
    // Terms that are named against other reference levels are taken to be all of their model's.
    models: models.map(({ formula, subgroup, terms, reference }) => ({
      formula,
      subgroup,
      terms: reference ? undefined : terms,
    })),
    survival: points(survival),
    incidence: incidence && points(incidence),
    means: means.map(({ of }) => ({ of })),
  };
}

/** S(ν) = K + E + (n/ν)(K + K°), with the first K added to the internal rows' and each study's K° to its own covariance. */
function differingBy(
  size: number,
  aggregates: Aggregates,
  summaries: Map<string, Summary>,
): [Aggregates, Map<string, Summary>] {
  const { n, working, reported = working, population = reported.gaps, studies } = aggregates;
  const ownRows = new Set(studies.flatMap(({ overlaps, figures }) => (overlaps ? figures.map(({ row }) => row) : [])));
  const departure = (i?: number, j?: number): number =>
    i === undefined || j === undefined || ownRows.has(i) || ownRows.has(j) ? 0 : population[i][j] / size;
  const joint = {
    ...reported,
    gaps: reported.gaps.map((row, i) => row.map((value, j) => value + n * departure(i, j))),
  };
  const widened = studies.map(({ name, figures }): [string, Summary] => {
    const summary = summaries.get(name) as Summary;
    const slopes = figures.map(({ kind }, i) => FIGURE_KINDS[kind].linkSlope(summary.estimates[i]));
    const covariance = summary.covariance.map((row, i) =>
      row.map((value, j) => value + departure(figures[i].row, figures[j].row) / (slopes[i] * slopes[j])),
    );
    return [name, { ...summary, covariance }];
  });
  return [{ ...aggregates, working: joint, reported: aggregates.reported && joint }, new Map(widened)];
}

function checkOptions({ studies, data }: Plan, { sizes = {}, nu = [] }: ForecastOptions): void {
  if (data === undefined) {
    throw new InputError(
      'needs-internal-rows',
      'A forecast is made from the internal rows, and this plan has no `data`.',
    );
  }
  if (studies.length === 0) {
    throw new InputError(
      'no-studies',
      'The plan has no study to ask. Add one with its `n` and its `models`; it needs no estimates.',
    );
  }
  const names = studies.map(({ name }) => name);
  for (const name of Object.keys(sizes).filter((one) => !names.includes(one))) {
    throw new InputError(
      'unknown-study',
      `A size is given for "${name}", which is no study of the plan. ${choices(name, names)}`,
    );
  }
  for (const size of [...Object.values(sizes), ...nu].filter((one) => !(Number.isInteger(one) && one > 0))) {
    throw new InputError('invalid-size', `A size is a whole number of patients, not ${size}.`);
  }
}

function assumptions({ studies }: Plan): Warning[] {
  return studies.flatMap(({ name: study, models, sampling }) =>
    [
      sampling && 'rows are taken to tell as much as the internal ones, whatever its `sampling`',
      models.some(({ reference }) => reference) && 'models with a `reference` are taken to report all of their slopes',
    ].flatMap((text) =>
      text ? { code: 'forecast-assumes', message: `In the study "${study}", the ${text}.`, study } : [],
    ),
  );
}

/** Each term's and effect's expected gain, from the internal rows and each study's size and question alone. */
export async function forecast(input: PlanInput, options: ForecastOptions = {}): Promise<Forecast> {
  const { nu: sizes = LIKELY_SIZES, onProgress } = options;
  const written = await inlineSummaries(parsePlan(input));
  checkOptions(written, options);
  const plan: Plan = {
    ...written,
    weighting: 'fixed',
    sensitivity: false,
    describe: undefined,
    studies: written.studies.map(unanswered),
  };
  const internal = await readInternal(plan, { onProgress });
  const { rows, questions } = internal;
  const studies: Forecast['studies'] = [];
  const summaries = new Map<string, Summary>();
  for (const study of written.studies) {
    const { name } = study;
    const question = questions.get(name) as Question;
    const size = await sizeOf(written, study, question, options);
    const n = size === 'population' ? CENSUS * rows.frame.n : size;
    const figures = within(`Study "${name}", on the internal rows`, () =>
      typicalFigures(rows.sample, rows.shared.estimands(question), n),
    );
    studies.push({ name, n: size });
    summaries.set(name, { format: 'tributary-summary', version: 3, question, n, rowsDropped: 0, ...figures });
  }
  const aggregates = computeAggregates(internal, summaries);
  const fixed = combine(plan, aggregates, { summaries });
  const differing = sizes.map((size) => {
    const [own, widened] = differingBy(size, aggregates, summaries);
    return combine(plan, own, { summaries: widened });
  });
  const gains = (pick: (result: Result) => Pick<Result['coefficients'][number], 'se' | 'internal'>): Gains => {
    const internalSe = pick(fixed).internal.se;
    const precision = (result: Result): Precision => ({
      se: pick(result).se,
      gain: (internalSe / pick(result).se) ** 2,
    });
    return {
      internalSe,
      fixed: precision(fixed),
      differing: differing.map((result, k) => ({ size: sizes[k], ...precision(result) })),
    };
  };
  return finiteJson({
    format: 'tributary-forecast',
    version: 1,
    name: fixed.name,
    model: fixed.model,
    formula: fixed.formula,
    n: fixed.n,
    studies,
    sizes,
    terms: fixed.coefficients.map(({ term }, j) => ({ term, ...gains(({ coefficients }) => coefficients[j]) })),
    effects: fixed.effects?.map(({ name }, k) => ({ name, ...gains(({ effects = [] }) => effects[k]) })),
    warnings: [...assumptions(written), ...aggregates.warnings],
  });
}
