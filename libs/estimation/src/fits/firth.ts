// Firth's penalty adds half the log determinant of the information, which keeps every estimate finite.
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { InputError } from '#common';
import { dot, inverseIfDefinite, matrixOf, times } from '../algebra/dense.js';
import { crossProduct } from '../kernels/cross-product.js';
import { GlmLikelihood } from '../kernels/glm-likelihood.js';
import { product } from '../rows/columns.js';
import { materialized } from '../rows/row-vectors.js';
import { TOLERANCE } from '../tolerances.js';
import type { Design, SurvivalOutcome, Ties } from '../types.js';
import { CoxLikelihood } from './cox-likelihood.js';
import type { CoxFit } from './cox.js';
import type { FitOptions } from './fit.js';
import type { GlmFit } from './glm.js';
import { maximize, quoted, type Evaluation, type Maximum } from './newton.js';

interface Likelihood {
  evaluate(coefficients: number[]): Evaluation;
}

/** The penalty's gradient at the point last evaluated, given the inverse information there. */
type PenaltyGradient = (inverseInformation: Matrix) => number[];

/** The most of the information that the penalty's estimated curvature may cancel. */
const MOST_CANCELLED = 0.9;

function penaltyOf(information: Matrix): number {
  const pivots = new CholeskyDecomposition(information).lowerTriangularMatrix.diag();
  return pivots.reduce((total, pivot) => total + Math.log(pivot), 0);
}

/** A symmetric rank-one change, after which the curvature explains how the gradient fell over a step. */
function secantUpdate(curvature: Matrix, step: number[], fall: number[]): Matrix {
  const expected = times(curvature, step);
  const miss = fall.map((value, j) => value - expected[j]);
  const along = dot(miss, step);
  return matrixOf(step.length, step.length, (j, k) => curvature.get(j, k) + (miss[j] * miss[k]) / along);
}

/**
 * The penalty's exact curvature would cost n p³, and without any a small sample converges slowly or not at all. So it
 * is learnt from the steps. The information returned is the plain likelihood's.
 */
function maximizePenalized(
  likelihood: Likelihood,
  gradientOf: PenaltyGradient,
  names: string[],
  { onIteration }: FitOptions,
): Maximum {
  const none = Matrix.zeros(names.length, names.length);
  let curvature = none;
  let last: (Maximum & { gradient: number[] }) | undefined;
  const evaluate = (at: number[]): Evaluation => {
    onIteration?.();
    const plain = likelihood.evaluate(at);
    const { information } = plain;
    const inverseInformation = inverseIfDefinite(information, TOLERANCE.singular);
    if (!inverseInformation) return { ...plain, objective: -Infinity };
    const gradient = gradientOf(inverseInformation);
    if (last) {
      const step = last.coefficients.map((value, j) => at[j] - value);
      const fall = last.gradient.map((value, j) => value - gradient[j]);
      curvature = secantUpdate(curvature, step, fall);
      const isPlausible =
        inverseIfDefinite(Matrix.mul(information, MOST_CANCELLED).add(curvature), 0) &&
        inverseIfDefinite(Matrix.mul(information, TOLERANCE.overshoot).sub(curvature), 0);
      if (!isPlausible) curvature = none;
    }
    last = { coefficients: at, information, inverseInformation, gradient };
    return {
      objective: plain.objective + penaltyOf(information),
      score: plain.score.map((value, j) => value + gradient[j]),
      information: Matrix.add(information, curvature),
      totalWeight: plain.totalWeight,
    };
  };
  const diverged = (runaway: string[]): InputError =>
    new InputError(
      'no-convergence',
      `The penalized fit does not settle in ${quoted(runaway)}. Merge sparse levels or remove the term, and look for extreme values such as an undeclared missing code.`,
      { variable: runaway[0] },
    );
  const { coefficients } = maximize({ names, start: names.map(() => 0), evaluate, diverged });
  return { ...(last as Maximum), coefficients };
}

/** For each row, the inner product of its entries in two lists of columns. */
function rowProducts(left: Float64Array[], right: Float64Array[]): Float64Array {
  const result = new Float64Array(left[0].length);
  left.forEach((column, j) => {
    for (let i = 0; i < result.length; i++) result[i] += column[i] * right[j][i];
  });
  return result;
}

const quadraticForms = (columns: Float64Array[], transform: Matrix): Float64Array =>
  rowProducts(columns, materialized({ columns, transform }));

/**
 * As R's `brglm2`. The penalty acts as if each row, of leverage h, brought h/2 events and h/2 others. Its residual is
 * widened by theirs: in an empty cell the rows' own are nearly zero, and the sandwich would call that cell exact.
 */
export function fitFirthLogistic(design: Design, response: Float64Array, options: FitOptions = {}): GlmFit {
  const { columns, names } = design;
  const likelihood = new GlmLikelihood('logistic', design, response, options.weights);
  const { mean, residual } = likelihood;
  const adjustments = (inverse: Matrix): Float64Array =>
    quadraticForms(columns, inverse).map((form, i) => form * mean[i] * (1 - mean[i]) * (0.5 - mean[i]));
  const { coefficients, information, inverseInformation } = maximizePenalized(
    likelihood,
    (inverse) => crossProduct(columns, [adjustments(inverse)], options.weights).getColumn(0),
    names,
    options,
  );
  const factor = quadraticForms(columns, inverseInformation).map((form, i) => {
    const variance = mean[i] * (1 - mean[i]);
    return Math.sign(residual[i]) * Math.sqrt(residual[i] ** 2 + form * variance * (0.5 - variance));
  });
  const bread = Matrix.mul(inverseInformation, response.length);
  return {
    kind: 'glm',
    model: 'logistic',
    design,
    coefficients,
    scaledCovariance: bread,
    influence: { columns, factor, transform: bread },
    mean,
    residual,
    information: Matrix.div(information, response.length),
    bread,
  };
}

/** By position: the expected events, and their sums with each Z̄. */
function expectations({ riskSetMeans, risk, hazard, sums }: CoxLikelihood): Float64Array[] {
  const increments = [hazard, ...riskSetMeans.map((means) => product(hazard, means))];
  return sums.overEvents(
    risk,
    increments,
    increments.map(() => new Float64Array(risk.length)),
  );
}

/** What widens each row's term of the score, as in the logistic model, by half an event for each unit of leverage. */
function widening(likelihood: CoxLikelihood, scores: Float64Array[], inverse: Matrix): Float64Array {
  const [expected, ...expectedMeans] = expectations(likelihood);
  const deviations = likelihood.columns.map((column, j) =>
    column.map((value, i) => expected[i] && value - expectedMeans[j][i] / expected[i]),
  );
  const distances = quadraticForms(deviations, inverse);
  return quadraticForms(scores, inverse).map((own, i) =>
    own > 0 ? Math.sqrt(1 + (Math.max(expected[i], 0) * distances[i] ** 2) / (2 * own)) : 1,
  );
}

/**
 * Half the sum over events of E[(Z − Z̄)ᵀ A (Z − Z̄) (Z − Z̄)] in the risk set, for the inverse information A. Multiplied
 * out, each part is a sum over rows or over events, so no third moment is formed.
 */
function coxPenaltyGradient(likelihood: CoxLikelihood, inverse: Matrix): number[] {
  const { columns, riskSetMeans, hazard, inverseRiskTotal, weights } = likelihood;
  const [expected, ...expectedMeans] = expectations(likelihood);
  const scaled = materialized({ columns, transform: inverse });
  const forms = rowProducts(columns, scaled);
  const ofColumns = rowProducts(scaled, expectedMeans).map((mixed, i) => expected[i] * forms[i] - 2 * mixed);
  const ofMeans = quadraticForms(riskSetMeans, inverse).map((form, k) => (2 * form * hazard[k]) / inverseRiskTotal[k]);
  return crossProduct(columns, [ofColumns], weights)
    .sub(crossProduct(expectedMeans, [forms], weights))
    .add(crossProduct(riskSetMeans, [ofMeans]))
    .div(2)
    .getColumn(0);
}

/** Heinze and Schemper's penalized partial likelihood, for an outcome with at least one event. */
export function fitFirthCox(design: Design, outcome: SurvivalOutcome, ties: Ties, options: FitOptions = {}): CoxFit {
  const likelihood = new CoxLikelihood(outcome, design, ties, options.weights);
  const { coefficients, inverseInformation } = maximizePenalized(
    likelihood,
    (inverse) => coxPenaltyGradient(likelihood, inverse),
    design.names,
    options,
  );
  const { order } = likelihood.sets;
  const scaledCovariance = Matrix.mul(inverseInformation, order.length);
  const columns = likelihood.scoreResiduals();
  const influence = {
    columns,
    factor: widening(likelihood, columns, inverseInformation),
    transform: scaledCovariance,
    order,
  };
  return { kind: 'cox', design, outcome, coefficients, scaledCovariance, influence, likelihood };
}
