import { Matrix } from 'ml-matrix';
import { InputError } from '#common';
import { dot, times } from '../algebra/dense.js';
import { GlmLikelihood } from '../kernels/glm-likelihood.js';
import { exponential } from '../kernels/linear-predictor.js';
import { extremes, sum } from '../rows/columns.js';
import { TOLERANCE } from '../tolerances.js';
import type { Design, GlmModel } from '../types.js';
import type { Fit, FitOptions } from './fit.js';
import { invertDesign, maximize, quoted, type Maximum } from './newton.js';
import { fitWithWarmStart } from './warm-start.js';

export interface GlmFit extends Fit {
  kind: 'glm';
  model: GlmModel;
  design: Design;
  /** μ, and the response less μ. */
  mean: Float64Array;
  residual: Float64Array;
  /** mean(w μ′ XXᵀ), where μ′ is the derivative of μ in the linear predictor; and its inverse. */
  information: Matrix;
  bread: Matrix;
}

/** Least squares, with the residual variance. A further step recovers any digits that the normal equations lose. */
function leastSquares(likelihood: GlmLikelihood, names: string[]): Maximum & { dispersion: number } {
  let coefficients = names.map(() => 0);
  let current = likelihood.evaluate(coefficients);
  const inverseInformation = invertDesign(current.information, names);
  for (let pass = 0; pass < 2; pass++) {
    const step = times(inverseInformation, current.score);
    if (dot(step, current.score) < -current.objective * TOLERANCE.convergence ** 2) break;
    coefficients = coefficients.map((value, j) => value + step[j]);
    current = likelihood.evaluate(coefficients);
  }
  const dispersion = (-2 * current.objective) / (likelihood.mean.length - names.length);
  return { coefficients, information: current.information, inverseInformation, dispersion };
}

function separation(model: GlmModel, names: string[]): InputError {
  const cause = model === 'logistic' ? 'the outcome is predicted perfectly' : 'the count is always zero';
  return new InputError(
    'separation',
    `Separation: ${cause} for some values of ${quoted(names)}, so the estimate is infinite. Merge sparse levels or remove the term, and look for extreme values such as an undeclared missing code.`,
    { variable: names[0] },
  );
}

/** Coefficients that give every row about the mean response. */
function startingValues(model: GlmModel, { names, columns, offset }: Design, response: Float64Array): number[] {
  const n = response.length;
  const mean = sum(response) / n;
  const intercept =
    model === 'poisson'
      ? Math.log(mean / (offset ? sum(exponential(offset, 1, new Float64Array(n))) / n : 1))
      : Math.log(mean / (1 - mean)) - (offset ? sum(offset) / n : 0);
  if (!Number.isFinite(intercept)) return names.map(() => 0);
  if (names.includes('(Intercept)')) return names.map((name) => (name === '(Intercept)' ? intercept : 0));
  return fitGlm('linear', { names, columns }, new Float64Array(n).fill(intercept)).coefficients;
}

/** Maximum likelihood for a linear, logistic or Poisson model with n > p. The response may be a fitted mean. */
export function fitGlm(model: GlmModel, design: Design, response: Float64Array, options: FitOptions = {}): GlmFit {
  const { columns, names } = design;
  const likelihood = new GlmLikelihood(model, design, response, options.weights);
  const iterate = (start = startingValues(model, design, response)): Maximum =>
    maximize({
      names,
      start,
      isRough: options.isRough,
      diverged: (runaway) => separation(model, runaway),
      evaluate(at) {
        options.onIteration?.();
        return likelihood.evaluate(at);
      },
    });
  const { coefficients, information, inverseInformation, dispersion } =
    model === 'linear'
      ? leastSquares(likelihood, names)
      : {
          ...fitWithWarmStart(
            design,
            (thinned, thin) =>
              fitGlm(model, thinned, thin(response), { weights: thin(options.weights), isRough: true }),
            iterate,
            options.isRough ? undefined : (at) => likelihood.score(at),
          ),
          dispersion: 1,
        };
  const bread = inverseInformation.mul(response.length);
  return {
    kind: 'glm',
    model,
    design,
    coefficients,
    scaledCovariance: Matrix.mul(bread, dispersion),
    influence: { columns, factor: likelihood.residual, transform: bread },
    mean: likelihood.mean,
    residual: likelihood.residual,
    information: information.div(response.length),
    bread,
  };
}

/** μ′ by row, or nothing where it is 1. */
export function meanSlope({ model, mean }: GlmFit): Float64Array | undefined {
  if (model === 'linear') return undefined;
  return model === 'poisson' ? mean : mean.map((probability) => probability * (1 - probability));
}

/** Refuses a linear fit whose residuals are only rounding error, as its standard errors would be too. */
export function requireResidualVariance({ model, mean, scaledCovariance, bread }: GlmFit): void {
  if (model !== 'linear') return;
  const residualError = Math.sqrt(scaledCovariance.get(0, 0) / bread.get(0, 0));
  if (residualError > TOLERANCE.exactFit * Math.max(...extremes(mean).map(Math.abs))) return;
  throw new InputError(
    'perfect-fit',
    'The terms reproduce the outcome exactly, so there is no variance to estimate. Check that the outcome is not among them.',
  );
}
