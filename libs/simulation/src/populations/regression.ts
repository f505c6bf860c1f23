import type { PlanInput } from '#protocol';
import { coefficients, type Parameter, type Reference } from '../design.js';
import type { Random } from '#estimation';

const THETA = [0.1, 0.1, 0.2];
/** Z₁ has variance 1 and Z₂ variance 2. */
const COVARIANCE = 0.6;

export const LINEAR = { model: 'linear', formula: 'y ~ z1 + z2' } satisfies Partial<PlanInput>;
export const LOGISTIC = { model: 'logistic', formula: 'y ~ z1 + z2' } satisfies Partial<PlanInput>;
export const BOTH_SLOPES = [{ formula: 'y ~ z1' }, { formula: 'y ~ z2' }];

export type RegressionRows = Record<'y' | 'z1' | 'z2', Float64Array>;

/** Draws one row's outcome, given its linear predictor. */
export type Response = (random: Random, predictor: number, z2: number) => number;

export const RESPONSES = {
  linear: (random, predictor) => predictor + random.normal(),
  logistic: (random, predictor) => random.bernoulli(1 / (1 + Math.exp(-predictor))),
} satisfies Record<string, Response>;

export function regressionCoefficients(references?: Record<string, Reference>): Parameter[] {
  return coefficients(
    [
      ['θ0', '(Intercept)', THETA[0]],
      ['θ1', 'z1', THETA[1]],
      ['θ2', 'z2', THETA[2]],
    ],
    references,
  );
}

/** The paper's parametric population. `shift` moves the mean of Z₁, and that of Z₂ through their covariance. */
export function regressionRows(random: Random, n: number, response: Response, shift = 0): RegressionRows {
  const [y, z1, z2] = [new Float64Array(n), new Float64Array(n), new Float64Array(n)];
  for (let i = 0; i < n; i++) {
    z1[i] = random.normal() + shift;
    z2[i] = COVARIANCE * z1[i] + Math.sqrt(2 - COVARIANCE ** 2) * random.normal();
    y[i] = response(random, THETA[0] + THETA[1] * z1[i] + THETA[2] * z2[i], z2[i]);
  }
  return { y, z1, z2 };
}

/** Counts over an exposure that grows with Z₂, so that a fit which lost the offset would be biased. */
export function countRows(random: Random, n: number): RegressionRows & { exposure: Float64Array } {
  const { y: logRate, z1, z2 } = regressionRows(random, n, (_, predictor) => predictor);
  const exposure = z2.map((value) => (0.2 + random.uniform()) * Math.exp(0.25 * value));
  return { y: logRate.map((value, i) => random.poisson(exposure[i] * Math.exp(value))), z1, z2, exposure };
}
