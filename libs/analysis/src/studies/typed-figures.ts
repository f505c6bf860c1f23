import { choices, InputError, within } from '#common';
import { covarianceProblem, normalDeviate, Z_95, type Reported, type TypedFigures } from '#estimation';
import {
  curveRows,
  MODEL_TRAITS,
  type Model,
  type ReducedModel,
  type Study,
  type SurvivalRow,
  type TypedEstimate,
} from '#protocol';
import { survivalLabel } from './figures.js';

/** A typed figure on the link scale, or as a probability or a mean. */
export interface TypedValue {
  estimate: number;
  se?: number;
  /** Left out where it is too coarse to say much. */
  interval?: [number, number];
  /** The variance that printing it with few digits adds. */
  rounding?: number;
  /** `se` is only an upper limit. */
  isBound?: boolean;
}

type Printed = Pick<SurvivalRow, 'se' | 'ci' | 'level' | 'digits'> & { p?: number };

function invalid(message: string): InputError {
  return new InputError('invalid-figure', message);
}

function decimalsOf(value: number): number {
  const [digits, power] = value.toExponential().split('e');
  return (digits.split('.')[1]?.length ?? 0) - Number(power);
}

/** A figure as it was printed, on the scale that `link` gives. */
function withUncertainty(
  value: number,
  { se, ci, p, level, digits }: Printed,
  link = (x: number): number => x,
): TypedValue {
  const estimate = link(value);
  const stepAt = (places: number): number => 10 ** -places / (link === Math.log ? value : 1);
  const rounding = digits === undefined ? undefined : stepAt(digits) ** 2 / 12;
  if (!ci) {
    // A p-value says nothing of the standard error when the estimate shows no effect.
    const fromP = p !== undefined && p < 0.95 && estimate !== 0 ? Math.abs(estimate) / normalDeviate(p) : undefined;
    return { estimate, se: se ?? fromP, rounding, isBound: se === undefined };
  }
  if (se !== undefined) throw invalid('Give `se` or `ci`, not both.');
  if (ci[0] > ci[1]) throw invalid('`ci` must be [lower, upper], with the lower limit below the upper.');
  if (value < ci[0] || value > ci[1]) throw invalid('It lies outside its own `ci`. Give both on the same scale.');
  const interval: [number, number] = [link(ci[0]), link(ci[1])];
  const span = 2 * (level === undefined ? Z_95 : normalDeviate(1 - level));
  // A number drops its closing zeros, and nobody prints a ratio as 1 (1 to 1).
  const shown = Math.max(...[value, ...ci].map(decimalsOf), 0);
  const places = digits ?? (shown === 0 && ci[0] === ci[1] ? 2 : shown);
  if (ci[1] - ci[0] > 1.5 * 10 ** -places)
    return { estimate, se: (interval[1] - interval[0]) / span, interval, rounding };
  const width = ci[0] === ci[1] ? stepAt(places) : interval[1] - interval[0];
  return { estimate, se: width / span, rounding: stepAt(places) ** 2 / 12, isBound: true };
}

function perUnit({ estimate, se, interval, rounding, isBound }: TypedValue, units: number): TypedValue {
  const limits = interval?.map((limit) => limit / units).sort((a, b) => a - b) as TypedValue['interval'];
  return {
    estimate: estimate / units,
    se: se && se / Math.abs(units),
    interval: limits,
    rounding: rounding && rounding / units ** 2,
    isBound,
  };
}

function coefficient(typed: Exclude<TypedEstimate, number>, model: Model): TypedValue {
  const { estimate, ratio, se, ci } = typed;
  if (estimate !== undefined && ratio === undefined) return withUncertainty(estimate, typed);
  if (estimate !== undefined || ratio === undefined) throw invalid('Give one of `estimate` and `ratio`.');
  if (!MODEL_TRAITS[model].ratio) throw invalid('A linear model has no ratios. Give the coefficient as `estimate`.');
  if (se !== undefined) {
    throw invalid(
      "An `se` beside a `ratio` could be on either scale. Give its `ci`, or the ratio's log as `estimate` with that `se`.",
    );
  }
  if (ratio <= 0 || ci?.some((limit) => limit <= 0)) throw invalid('A ratio and its limits must be above 0.');
  return withUncertainty(ratio, typed, Math.log);
}

function coefficients(
  { formula, terms = [], estimates = {}, level, digits }: ReducedModel,
  model: Model,
): TypedValue[] {
  const given = Object.keys(estimates);
  if (given.length === 0) throw invalid(`${formula} needs \`estimates\`, as this study is typed in.`);
  const unlisted = given.find((term) => !terms.includes(term));
  if (unlisted !== undefined)
    throw invalid(`"${unlisted}" has an estimate but is not in \`terms\`. Leave \`terms\` out.`);
  return terms.map((term) => {
    if (!given.includes(term)) throw invalid(`"${term}" is in \`terms\` but has no estimate. ${choices(term, given)}`);
    const typed = estimates[term];
    const own = { level, digits, ...(typeof typed === 'number' ? { estimate: typed } : typed) };
    return within(`"${term}"`, () => perUnit(coefficient(own, model), own.per ?? 1));
  });
}

function survival(row: SurvivalRow): TypedValue {
  const { estimate, se, ci } = row;
  if (estimate === undefined) throw invalid('It needs an `estimate`, as this study is typed in.');
  if (estimate === 0 || estimate === 1) {
    throw new InputError(
      'survival-out-of-range',
      `A probability of ${estimate} says nothing about hazards. Remove it, or choose another time.`,
    );
  }
  if ([estimate, ...(ci ?? [])].some((value) => value < 0 || value > 1) || (se ?? 0) > 0.5) {
    throw new InputError(
      'survival-out-of-range',
      'Survival or incidence, its `se` and its `ci` are probabilities. Write 56% or 0.56, not 56.',
    );
  }
  return withUncertainty(estimate, row);
}

/** A typed study's figures, in the order of a summary's estimates. */
export function typedValues(study: Study, model: Model): TypedValue[] {
  return [
    ...study.models.flatMap((reduced) => coefficients(reduced, model)),
    ...curveRows(study).map((row) => within(`"${survivalLabel(row)}"`, () => survival(row))),
    ...study.means.map(({ of, estimate, se }) => {
      if (estimate === undefined) throw invalid(`The mean of ${of} needs its value, as in \`means: { age: 61.2 }\`.`);
      return { estimate, se };
    }),
  ];
}

function covarianceBlocks(study: Study, values: TypedValue[]): TypedFigures['blocks'] {
  const blocks: TypedFigures['blocks'] = [];
  let next = 0;
  for (const { terms = [], covariance, estimates = {} } of study.models) {
    if (
      (covariance ?? study.covariance) &&
      Object.values(estimates).some((one) => typeof one === 'object' && one.per)
    ) {
      throw invalid('With a `covariance` matrix, give every estimate for one unit, and leave `per` out.');
    }
    const figures = terms.map(() => next++);
    if (covariance) blocks.push({ figures, covariance });
  }
  if (study.covariance) {
    if (blocks.length > 0) throw invalid('Give `covariance` for the study or for its models, not both.');
    blocks.push({ figures: [...values.keys()], covariance: study.covariance });
  }
  for (const { figures, covariance } of blocks) {
    const problem = covarianceProblem(covariance, figures.length, 'definite');
    if (problem) {
      throw new InputError(
        'invalid-covariance',
        `The covariance matrix ${problem}. Check it against its source, with all digits.`,
      );
    }
    if (figures.some((figure) => values[figure].se !== undefined)) {
      throw invalid('A figure in a `covariance` matrix takes its variance from there. Remove its `se`, `ci` or `p`.');
    }
  }
  return blocks;
}

/** What a study with `n` reports. */
export function typedFigures(study: Study, model: Model): Reported {
  const values = typedValues(study, model);
  const estimates = values.map(({ estimate }) => estimate);
  const standardErrors = values.map(({ se }) => se);
  const blocks = covarianceBlocks(study, values);
  const rounding = values.some((value) => value.rounding) ? values.map((value) => value.rounding ?? 0) : undefined;
  if (typeof study.n === 'number') return { source: 'typed', n: study.n, estimates, standardErrors, blocks, rounding };
  if (blocks.length > 0 || standardErrors.some((se) => se !== undefined)) {
    throw invalid(
      '`n: population` means no sampling error. Remove each `se`, `ci` and `covariance`, or give the size as `n`.',
    );
  }
  return { source: 'exact', estimates, rounding };
}

/** Whether some figure's variance would have to come from the internal rows and the study's size. */
export function hasBareFigure(study: Study, model: Model): boolean {
  const values = typedValues(study, model);
  const covered = covarianceBlocks(study, values).flatMap(({ figures }) => figures);
  return values.some(({ se }, figure) => se === undefined && !covered.includes(figure));
}
