// What a site computes in a later round. It holds the terms that were sent at their common values b, fits only what is
// its own, and gives the score U and the information I that are left. No maximum is needed, so separation does no harm.
import { Matrix } from 'ml-matrix';
import { cached, InputError, Problems, within } from '#common';
import { matrixOf, range, select, symmetrized, times } from '../algebra/dense.js';
import { inOwnTerms } from '../fits/conditioning.js';
import type { CoxFit } from '../fits/cox.js';
import { CoxLikelihood } from '../fits/cox-likelihood.js';
import { familyOf, fitModel, requireVariation, rowCount } from '../fits/fit-model.js';
import { aliasedColumns, invertDesign, type Evaluation } from '../fits/newton.js';
import { GlmLikelihood } from '../kernels/glm-likelihood.js';
import { linearPredictor } from '../kernels/linear-predictor.js';
import { samplingCovariance } from '../rows/covariance.js';
import { Part, sampleAt } from '../rows/part.js';
import { materialized, reordered, transformed, type Component, type RowVectors } from '../rows/row-vectors.js';
import { Observer, requireUsable } from '../summaries/figures.js';
import type { Linearized } from '../targets/subject.js';
import { TOLERANCE } from '../tolerances.js';
import type { Design, Estimand, Sample } from '../types.js';
import { baselineAt } from './baseline.js';

/** A later round's summary. A held term's estimate is its score, and the covariance of scores is the sandwich's meat. */
export interface Expansion {
  estimates: number[];
  covariance: number[][];
  /** Minus the derivative of each estimate in each held term. */
  information: number[][];
  /** For each linear model. */
  residualSquares?: number[];
}

/** One model about b. Lists go by column of its design. */
interface ExpandedModel {
  estimates: number[];
  information: Matrix;
  /** Each row's term of the estimates, times n. */
  influence: RowVectors;
  objective: number;
  /** Of a Cox model. */
  baseline?: (time: number) => Linearized;
}

function scoresAt(
  sample: Sample,
  weights: Float64Array | undefined,
  design: Design,
  coefficients: number[],
): Evaluation & Pick<ExpandedModel, 'baseline'> & { rows: RowVectors } {
  const { outcome, ties } = sample;
  if (outcome.kind === 'survival') {
    const likelihood = new CoxLikelihood(outcome, design, ties, weights);
    const evaluation = likelihood.evaluate(coefficients);
    const rows = { columns: likelihood.scoreResiduals(), order: likelihood.sets.order };
    const fit = { kind: 'cox', design, outcome, coefficients, likelihood } as CoxFit;
    return { ...evaluation, rows, baseline: (time) => baselineAt(sample, fit, design, time) };
  }
  const likelihood = new GlmLikelihood(familyOf(sample), design, outcome.values, weights);
  return { ...likelihood.evaluate(coefficients), rows: { columns: design.columns, factor: likelihood.residual } };
}

/** The columns that the site fits itself, less any that its rows make redundant. */
function ownColumns({ outcome }: Sample, { columns }: Design, held: Map<number, number>): number[] {
  const own = range(columns.length).filter((j) => !held.has(j));
  if (own.length === 0) return own;
  const constant = outcome.kind === 'survival' ? [new Float64Array(rowCount(outcome)).fill(1)] : [];
  const { dependent } = aliasedColumns([...constant, ...own.map((j) => columns[j])]);
  return own.filter((_, k) => !dependent.includes(k + constant.length));
}

/** `held` gives b by column. */
function expandModel(
  sample: Sample,
  weights: Float64Array | undefined,
  design: Design,
  held: Map<number, number>,
): ExpandedModel {
  const n = rowCount(sample.outcome);
  const size = design.columns.length;
  const own = ownColumns(sample, design, held);
  const names = own.map((j) => design.names[j]);
  const coefficients = range(size).map((j) => held.get(j) ?? 0);
  if (own.length > 0) {
    const offset = linearPredictor(design.columns, coefficients, design.offset, new Float64Array(n));
    const rest = { names, columns: own.map((j) => design.columns[j]), offset, strata: design.strata };
    const fit = inOwnTerms(fitModel(sample, rest, { weights }));
    own.forEach((j, k) => (coefficients[j] = fit.coefficients[k]));
  }
  const { score, information, rows, objective, baseline } = scoresAt(sample, weights, design, coefficients);

  // It takes the raw scores to the held terms' efficient scores, and to the errors of the site's own terms.
  const map = Matrix.eye(size);
  const bread = invertDesign(select(information, own, own), names);
  const slopes = select(information, range(size), own).mmul(bread);
  for (let j = 0; j < size; j++) {
    own.forEach((column, k) =>
      map.set(j, column, held.has(j) || !own.includes(j) ? -slopes.get(j, k) : bread.get(own.indexOf(j), k)),
    );
  }
  const left = symmetrized(map.mmul(information).mmul(map.transpose()));
  // What is left of a column that is constant here is rounding error.
  const isBlank = (j: number): boolean => held.has(j) && left.get(j, j) <= TOLERANCE.collinear * information.get(j, j);
  for (const j of range(size).filter(isBlank)) map.setRow(j, new Array<number>(size).fill(0));
  const efficient = times(map, score);
  return {
    estimates: range(size).map((j) => (held.has(j) ? efficient[j] : coefficients[j])),
    information: matrixOf(size, size, (i, j) => {
      if (own.includes(i)) return slopes.get(j, own.indexOf(i));
      return isBlank(i) || isBlank(j) ? 0 : left.get(i, j);
    }),
    influence: transformed(rows, map.mul(n)),
    objective,
    baseline,
  };
}

/** The same for a model that may be of a subgroup. One whose rows all have the same outcome says nothing. */
function expandOwnRows(sample: Sample, design: Design, held: Map<number, number>): ExpandedModel {
  const weights = sample.sampling?.weights;
  if (!design.rows) return expandModel(sample, weights, design, held);
  const n = rowCount(sample.outcome);
  const own = sampleAt(sample, design.rows);
  if (held.size > 0 && !new Problems().attempt(() => (requireVariation(own), true))) {
    const size = design.columns.length;
    const columns = new Array<Float64Array>(size).fill(new Float64Array(n));
    return {
      estimates: columns.map(() => 0),
      information: new Matrix(size, size),
      influence: { columns },
      objective: 0,
    };
  }
  const part = new Part(design.rows, n, weights);
  const expanded = expandModel(own, part.weights, design, held);
  return { ...expanded, influence: part.spread(expanded.influence) };
}

/** `at` has an entry for each of the first estimands, which are the coefficients: b, or null for the site's own. */
function expandModels(sample: Sample, estimands: Estimand[], at: (number | null)[]): Map<Design, ExpandedModel> {
  requireVariation(sample);
  const models = new Map<Design, { formula: string; held: Map<number, number> }>();
  estimands.forEach((estimand, i) => {
    if (estimand.kind !== 'coefficient') return;
    const { held } = cached(models, estimand.design, () => ({ formula: estimand.formula, held: new Map() }));
    const value = at[i];
    if (value !== null && estimand.time !== undefined)
      throw new InputError('invalid-round', 'A baseline hazard cannot be held.');
    if (value !== null) held.set(estimand.column, value);
  });
  return new Map(
    [...models].map(([design, { formula, held }]) => [
      design,
      within(formula, () => expandOwnRows(sample, design, held)),
    ]),
  );
}

export function expand(sample: Sample, estimands: Estimand[], at: (number | null)[]): Expansion {
  const models = expandModels(sample, estimands, at);
  const observer = new Observer(sample, sample.sampling?.weights);
  const held = estimands.flatMap((estimand, i) => (estimand.kind === 'coefficient' && at[i] !== null ? estimand : []));
  const figures = estimands.map((estimand): Component & { estimate: number; slopes: number[] } => {
    if (estimand.kind !== 'coefficient') {
      const figure = observer.observe(estimand);
      requireUsable(estimand, figure);
      return { ...figure, slopes: held.map(() => 0) };
    }
    const { design, column, time } = estimand;
    const { estimates, information, influence, baseline } = models.get(design) as ExpandedModel;
    if (time !== undefined && baseline) {
      const { predicted, slope, vectors, index } = baseline(time);
      return {
        estimate: predicted,
        vectors,
        index,
        slopes: held.map((other) => (other.design === design ? -slope[other.column] : 0)),
      };
    }
    const slopes = held.map((other) => (other.design === design ? information.get(column, other.column) : 0));
    return { estimate: estimates[column], vectors: influence, index: column, slopes };
  });
  return {
    estimates: figures.map(({ estimate }) => estimate),
    covariance: samplingCovariance(figures, sample.sampling).div(rowCount(sample.outcome)).to2DArray(),
    information: figures.map(({ slopes }) => slopes),
    ...(familyOf(sample) === 'linear' && {
      residualSquares: [...models.values()].map(({ objective }) => -2 * objective),
    }),
  };
}

/** Each row's influence on each coefficient figure of a later round, in the rows' order, for a site's policy to inspect. */
export function expansionInfluences(sample: Sample, estimands: Estimand[], at: (number | null)[]): Float64Array[] {
  const columns = new Map(
    [...expandModels(sample, estimands, at)].map(([design, { influence }]) => [
      design,
      materialized(reordered(influence, undefined)),
    ]),
  );
  return estimands.flatMap((estimand) =>
    estimand.kind === 'coefficient'
      ? [columns.get(estimand.design)?.[estimand.column] ?? new Float64Array(rowCount(sample.outcome))]
      : [],
  );
}
