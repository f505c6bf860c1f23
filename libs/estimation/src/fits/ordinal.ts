// Proportional odds: logit P(Y ≤ k) = ζₖ − θᵀx, so that a positive slope favours the higher levels, as in R's `polr`.
import { Matrix } from 'ml-matrix';
import { InputError } from '#common';
import { dot, range, select } from '../algebra/dense.js';
import { crossProduct } from '../kernels/cross-product.js';
import { linearPredictor } from '../kernels/linear-predictor.js';
import { sum } from '../rows/columns.js';
import type { Design } from '../types.js';
import { conditioned } from './conditioning.js';
import type { FitOptions, PlainFit } from './fit.js';
import { maximize, quoted, type Evaluation } from './newton.js';

const expit = (value: number): number => 1 / (1 + Math.exp(-value));
const logExpit = (value: number): number => Math.min(value, 0) - Math.log1p(Math.exp(-Math.abs(value)));

/** Thresholds come first here, so that a constant column is blamed and not a threshold. */
class OrdinalLikelihood {
  /** By row, at the point last evaluated: the log likelihood's derivative in the linear predictor, and in each threshold. */
  readonly residual: Float64Array;
  readonly thresholdScores: Float64Array[];

  constructor(
    private readonly design: Design,
    private readonly ranks: Int32Array,
    thresholds: number,
    private readonly weights?: Float64Array,
  ) {
    this.residual = new Float64Array(ranks.length);
    this.thresholdScores = range(thresholds).map(() => new Float64Array(ranks.length));
  }

  evaluate(at: number[]): Evaluation {
    const { design, ranks, weights, residual, thresholdScores } = this;
    const { columns } = design;
    const count = thresholdScores.length;
    const n = ranks.length;
    const predictor = linearPredictor(columns, at.slice(count), design.offset, new Float64Array(n));
    // Level k lies between cuts k and k + 1. The sums have a place for the two infinite cuts, which gets only zeros.
    const cuts = [-Infinity, ...at.slice(0, count), Infinity];
    const gapSlopes = range(count + 1).map((k) => 1 / Math.expm1(cuts[k + 1] - cuts[k]));
    const gapLogs = range(count + 1).map((k) => Math.log(-Math.expm1(cuts[k] - cuts[k + 1])));
    const cutInformation = Matrix.zeros(count + 2, count + 2);
    const add = (j: number, k: number, value: number): void =>
      void cutInformation.set(j, k, cutInformation.get(j, k) + value);
    const lowerDensity = new Float64Array(n);
    const upperDensity = new Float64Array(n);
    let objective = 0;
    for (let i = 0; i < n; i++) {
      const k = ranks[i];
      const weight = weights ? weights[i] : 1;
      const below = expit(cuts[k] - predictor[i]);
      const above = expit(predictor[i] - cuts[k + 1]);
      objective += weight * (logExpit(cuts[k + 1] - predictor[i]) + logExpit(predictor[i] - cuts[k]) + gapLogs[k]);
      residual[i] = below - above;
      if (k > 0) thresholdScores[k - 1][i] = -below - gapSlopes[k];
      if (k < count) thresholdScores[k][i] = above + gapSlopes[k];
      lowerDensity[i] = weight * below * (1 - below);
      upperDensity[i] = weight * above * (1 - above);
      const gapCurvature = weight * gapSlopes[k] * (1 + gapSlopes[k]);
      add(k, k, lowerDensity[i] + gapCurvature);
      add(k + 1, k + 1, upperDensity[i] + gapCurvature);
      add(k, k + 1, -gapCurvature);
      add(k + 1, k, -gapCurvature);
    }

    const density = lowerDensity.map((lower, i) => lower + upperDensity[i]);
    const information = Matrix.zeros(at.length, at.length)
      .setSubMatrix(cutInformation.subMatrix(1, count, 1, count), 0, 0)
      .setSubMatrix(crossProduct(columns, columns, density), count, count);
    columns.forEach((column, j) => {
      const byCut = new Float64Array(count + 2);
      for (let i = 0; i < n; i++) {
        byCut[ranks[i]] -= lowerDensity[i] * column[i];
        byCut[ranks[i] + 1] -= upperDensity[i] * column[i];
      }
      for (let k = 0; k < count; k++) information.set(k, count + j, byCut[k + 1]).set(count + j, k, byCut[k + 1]);
    });
    const score = [
      ...crossProduct(thresholdScores, [weights ?? new Float64Array(n).fill(1)]).getColumn(0),
      ...crossProduct(columns, [residual], weights).getColumn(0),
    ];
    return { objective, score, information, totalWeight: sum(density) };
  }
}

/** The thresholds that fit the levels' shares when every slope is zero. */
function startingThresholds(ranks: Int32Array, count: number, { offset }: Design, weights?: Float64Array): number[] {
  const totals = new Float64Array(count + 1);
  ranks.forEach((rank, i) => (totals[rank] += weights ? weights[i] : 1));
  const shift = offset ? sum(offset) / offset.length : 0;
  return range(count).map((k) => shift + Math.log(sum(totals.subarray(0, k + 1)) / sum(totals.subarray(k + 1))));
}

function separation(names: string[]): InputError {
  return new InputError(
    'separation',
    `Separation: some values of ${quoted(names)} put the outcome's levels perfectly in order, so the estimate is infinite. Merge sparse levels or remove the term, and look for extreme values such as an undeclared missing code.`,
    { variable: names[0] },
  );
}

/** An outcome's values that occur, ascending. */
export const levelsOf = (response: Float64Array): number[] => [...new Set(response)].sort((a, b) => a - b);

function maximumOf(design: Design, response: Float64Array, options: FitOptions): PlainFit {
  const { weights } = options;
  const levels = levelsOf(response);
  const rankOf = new Map(levels.map((level, rank) => [level, rank]));
  const ranks = Int32Array.from(response, (value) => rankOf.get(value) as number);
  const count = levels.length - 1;
  const likelihood = new OrdinalLikelihood(design, ranks, count, weights);
  const { coefficients, inverseInformation } = maximize({
    names: [...range(count).map(() => '(Intercept)'), ...design.names],
    start: [...startingThresholds(ranks, count, design, weights), ...design.names.map(() => 0)],
    diverged: (runaway) => separation(runaway.some((name) => design.names.includes(name)) ? runaway : design.names),
    evaluate(at) {
      options.onIteration?.();
      return likelihood.evaluate(at);
    },
  });
  const slopesFirst = [...design.names.map((_, j) => count + j), ...range(count)];
  const scaledCovariance = select(inverseInformation, slopesFirst, slopesFirst).mul(ranks.length);
  const slopeScores = design.columns.map((column) => column.map((value, i) => value * likelihood.residual[i]));
  return {
    kind: 'plain',
    design,
    coefficients: slopesFirst.map((j) => coefficients[j]),
    scaledCovariance,
    influence: { columns: [...slopeScores, ...likelihood.thresholdScores], transform: scaledCovariance },
  };
}

/**
 * Maximum likelihood, for a design with no intercept and an outcome with at least two values. The coefficients are the
 * slopes, and then a threshold above each level that occurs but the last.
 */
export function fitOrdinal(
  design: Design,
  response: Float64Array,
  options: FitOptions = {},
): PlainFit & { basis?: Matrix } {
  const fit = conditioned(design, true, (own) => maximumOf(own, response, options));
  if (!fit.basis) return fit;
  // The columns were centred too, and the thresholds took that up.
  const p = design.columns.length;
  const first = design.columns.map((column) => column[0]);
  const shifts = fit.design.columns.map((column, j) => dot(first, fit.basis?.getColumn(j) ?? []) - column[0]);
  const basis = Matrix.eye(fit.coefficients.length).setSubMatrix(fit.basis, 0, 0);
  for (let k = p; k < basis.rows; k++) basis.setSubMatrix([shifts], k, 0);
  return { ...fit, basis };
}
