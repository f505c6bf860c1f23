import type { Matrix } from 'ml-matrix';
import { InputError } from '#common';
import { times } from '../algebra/dense.js';
import { linearPredictor } from '../kernels/linear-predictor.js';
import { extremes, product, sum } from '../rows/columns.js';
import { crossProduct } from '../kernels/cross-product.js';
import type { Design, GlmModel } from '../types.js';
import { FAMILIES } from './families.js';
import type { Fit, FitOptions } from './fit.js';
import { invertDesign, maximize, quoted } from './newton.js';
import { fitWithWarmStart } from './warm-start.js';

export interface GlmFit extends Fit {
  kind: 'glm';
  model: GlmModel;
  design: Design;
  /** μ */
  mean: Float64Array;
  /** The derivative of μ in the linear predictor; absent when it is 1. */
  slope?: Float64Array;
  /** mean(w × slope × XXᵀ)⁻¹ */
  bread: Matrix;
}

function subtract(response: Float64Array, mean: Float64Array, out: Float64Array): Float64Array {
  for (let i = 0; i < out.length; i++) out[i] = response[i] - mean[i];
  return out;
}

function fitLinear(design: Design, response: Float64Array, { weights }: FitOptions): GlmFit {
  const { columns, names, offset } = design;
  const n = response.length;
  const inverted = invertDesign(crossProduct(columns, columns, weights), names);
  const mean = offset?.slice() ?? new Float64Array(n);
  const residual = subtract(response, mean, new Float64Array(n));
  let coefficients = names.map(() => 0);
  // The second pass recovers the digits that the normal equations lose.
  for (let pass = 0; pass < 2; pass++) {
    const step = times(inverted, crossProduct(columns, [residual], weights).getColumn(0));
    coefficients = coefficients.map((value, j) => value + step[j]);
    subtract(response, linearPredictor(columns, coefficients, offset, mean), residual);
  }
  const variance = crossProduct([residual], [residual], weights).get(0, 0) / (n - names.length);
  const bread = inverted.mul(n);
  const influence = { columns, factor: residual, transform: bread };
  const scaledCovariance = bread.clone().mul(variance);
  return { kind: 'glm', model: 'linear', design, coefficients, scaledCovariance, influence, mean, bread };
}

function separation(model: GlmModel, names: string[]): InputError {
  const cause = model === 'logistic' ? 'the outcome is predicted perfectly' : 'the count is always zero';
  return new InputError(
    'separation',
    `Separation: ${cause} for some values of ${quoted(names)}, so the estimate is infinite. Merge sparse levels or remove the term, and look for extreme values such as an undeclared missing code.`,
    { variable: names[0] },
  );
}

function startingValues(model: keyof typeof FAMILIES, design: Design, response: Float64Array): number[] {
  const { offset } = design;
  const n = response.length;
  let shift = 0;
  if (offset && model === 'poisson') shift = Math.log(sum(offset.map(Math.exp)) / n);
  else if (offset) shift = sum(offset) / n;
  const intercept = FAMILIES[model].startingIntercept(sum(response) / n) - shift;
  if (!Number.isFinite(intercept)) return design.names.map(() => 0);
  if (design.names.includes('(Intercept)')) return design.names.map((name) => (name === '(Intercept)' ? intercept : 0));
  return fitLinear({ ...design, offset: undefined }, new Float64Array(n).fill(intercept), {}).coefficients;
}

function fitIteratively(
  model: keyof typeof FAMILIES,
  design: Design,
  response: Float64Array,
  options: FitOptions,
): GlmFit {
  const { columns, names, offset } = design;
  const { weights } = options;
  const n = response.length;
  const [predictor, mean, slope] = [new Float64Array(n), new Float64Array(n), new Float64Array(n)];
  const residual = predictor;

  const { coefficients, inverseInformation } = maximize({
    names,
    start: options.start ?? startingValues(model, design, response),
    diverged: (runaway) => separation(model, runaway),
    evaluate(at) {
      options.onIteration?.();
      linearPredictor(columns, at, offset, predictor);
      const objective = FAMILIES[model].evaluate({ predictor, response, weights, mean, slope });
      const rowWeights = product(slope, weights);
      return {
        objective,
        score: crossProduct(columns, [subtract(response, mean, residual)], weights).getColumn(0),
        information: crossProduct(columns, columns, rowWeights),
        totalWeight: sum(rowWeights),
      };
    },
  });
  const bread = inverseInformation.mul(n);
  const influence = { columns, factor: residual, transform: bread };
  return { kind: 'glm', model, design, coefficients, scaledCovariance: bread, influence, mean, slope, bread };
}

/** Maximum likelihood for a linear, logistic or Poisson model with n > p. The response may be a fitted mean. */
export function fitGlm(model: GlmModel, design: Design, response: Float64Array, options: FitOptions = {}): GlmFit {
  if (model === 'linear') return fitLinear(design, response, options);
  return fitWithWarmStart(
    design,
    options.start,
    (thinned, thin) => fitGlm(model, thinned, thin(response), { weights: thin(options.weights) }),
    (start) => fitIteratively(model, design, response, { ...options, start }),
  );
}

/** Refuses a linear fit whose residuals are only rounding error, as its standard errors would be too. */
export function requireResidualVariance({ model, influence, mean }: GlmFit): void {
  if (model !== 'linear' || !influence.factor) return;
  const largest = (values: Float64Array): number => Math.max(...extremes(values).map(Math.abs));
  if (largest(influence.factor) > 1e-12 * largest(mean)) return;
  throw new InputError(
    'perfect-fit',
    'The terms reproduce the outcome exactly, so there is no variance to estimate. Check that the outcome is not among them.',
  );
}
