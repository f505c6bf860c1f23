import { InputError, suggestion, within } from '#common';
import { covarianceProblem, Z_95, type Reported, type TypedFigures } from '#estimation';
import type { Model, ReducedModel, Study, SurvivalRow, TypedEstimate } from '#protocol';
import { survivalLabel } from './questions.js';

/** A typed figure on the link scale, or as a probability or a mean. */
export interface TypedValue {
  estimate: number;
  se?: number;
  interval?: [number, number];
}

function invalid(message: string): InputError {
  return new InputError('invalid-figure', message);
}

function withUncertainty(estimate: number, se: number | undefined, interval: [number, number] | undefined): TypedValue {
  if (!interval) return { estimate, se };
  if (se !== undefined) throw invalid('Give `se` or `ci`, not both.');
  const [lower, upper] = interval;
  if (!(lower < upper)) throw invalid('`ci` must be [lower, upper], with the lower limit below the upper.');
  if (estimate < lower || estimate > upper) throw invalid('It lies outside its own `ci`. Give both on the same scale.');
  return { estimate, se: (upper - lower) / (2 * Z_95), interval };
}

function coefficient(typed: TypedEstimate, model: Model): TypedValue {
  if (typeof typed === 'number') return { estimate: typed };
  const { estimate, ratio, se, ci } = typed;
  if (estimate !== undefined && ratio === undefined) return withUncertainty(estimate, se, ci);
  if (estimate !== undefined || ratio === undefined) throw invalid('Give one of `estimate` and `ratio`.');
  if (model === 'linear') throw invalid('A linear model has no ratios. Give the coefficient as `estimate`.');
  if (se !== undefined) {
    throw invalid(
      "An `se` beside a `ratio` could be on either scale. Give its `ci`, or the ratio's log as `estimate` with that `se`.",
    );
  }
  if (ratio <= 0 || ci?.some((limit) => limit <= 0)) throw invalid('A ratio and its limits must be above 0.');
  return withUncertainty(Math.log(ratio), undefined, ci && [Math.log(ci[0]), Math.log(ci[1])]);
}

function coefficients({ formula, terms = [], estimates = {} }: ReducedModel, model: Model): TypedValue[] {
  const given = Object.keys(estimates);
  if (given.length === 0) throw invalid(`${formula} needs \`estimates\`, as this study is typed in.`);
  const unlisted = given.find((term) => !terms.includes(term));
  if (unlisted !== undefined)
    throw invalid(`"${unlisted}" has an estimate but is not in \`terms\`. Leave \`terms\` out.`);
  return terms.map((term) => {
    if (!given.includes(term))
      throw invalid(`"${term}" is in \`terms\` but has no estimate. ${suggestion(term, given)}`);
    return within(`"${term}"`, () => coefficient(estimates[term], model));
  });
}

function survival({ estimate, se, ci }: SurvivalRow): TypedValue {
  if (estimate === undefined) throw invalid('It needs an `estimate`, as this study is typed in.');
  if (estimate === 0 || estimate === 1) {
    throw new InputError(
      'survival-out-of-range',
      `A survival figure of ${estimate} says nothing about hazards. Remove it, or choose another time.`,
    );
  }
  if ([estimate, ...(ci ?? [])].some((value) => value < 0 || value > 1) || (se ?? 0) > 0.5) {
    throw new InputError(
      'survival-out-of-range',
      'Survival, its `se` and its `ci` are probabilities. Write 56% or 0.56, not 56.',
    );
  }
  return withUncertainty(estimate, se, ci);
}

/** A typed study's figures, in the order of a summary's estimates. */
export function typedValues(study: Study, model: Model): TypedValue[] {
  return [
    ...study.models.flatMap((reduced) => coefficients(reduced, model)),
    ...study.survival.map((row) => within(`"${survivalLabel(row)}"`, () => survival(row))),
    ...study.means.map(({ of, estimate, se }) => {
      if (estimate === undefined) throw invalid(`The mean of ${of} needs its value, as in \`means: { age: 61.2 }\`.`);
      return { estimate, se };
    }),
  ];
}

function covarianceBlocks(study: Study, values: TypedValue[]): TypedFigures['blocks'] {
  const blocks: TypedFigures['blocks'] = [];
  let next = 0;
  for (const { terms = [], covariance } of study.models) {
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
      throw invalid('A figure in a `covariance` matrix takes its variance from there. Remove its `se` or `ci`.');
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
  if (typeof study.n === 'number') return { source: 'typed', n: study.n, estimates, standardErrors, blocks };
  if (blocks.length > 0 || standardErrors.some((se) => se !== undefined)) {
    throw invalid(
      '`n: population` means no sampling error. Remove each `se`, `ci` and `covariance`, or give the size as `n`.',
    );
  }
  return { source: 'exact', estimates };
}
