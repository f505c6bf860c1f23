import type { GlmModel } from '../types.js';
import { sumOfLogs } from './sum-of-logs.js';

/** One block of rows. The first three are given, and a family fills the last three. */
export interface FamilyRows {
  predictor: Float64Array;
  response: Float64Array;
  weights?: Float64Array;
  /** Room for exponentials: `exponentiate` takes exp of it in place. */
  scratch: Float64Array;
  exponentiate(): void;
  mean: Float64Array;
  /** The derivative of the mean in the predictor. */
  slope: Float64Array;
  residual: Float64Array;
}

/** Each family has its canonical link, and returns the weighted log-likelihood up to a constant. */
export const FAMILIES: Record<GlmModel, (rows: FamilyRows) => number> = {
  linear({ predictor, response, weights, mean, slope, residual }) {
    let sumOfSquares = 0;
    mean.set(predictor);
    slope.fill(1);
    for (let i = 0; i < predictor.length; i++) {
      const error = (residual[i] = response[i] - predictor[i]);
      sumOfSquares += (weights ? weights[i] : 1) * error * error;
    }
    return -sumOfSquares / 2;
  },

  logistic({ predictor, response, weights, scratch, exponentiate, mean, slope, residual }) {
    for (let i = 0; i < predictor.length; i++) scratch[i] = -Math.abs(predictor[i]);
    exponentiate();
    let logLikelihood = 0;
    for (let i = 0; i < predictor.length; i++) {
      const odds = scratch[i];
      const likelier = (scratch[i] = 1 / (1 + odds));
      // Arithmetic in place of a branch that the processor could not predict.
      const positive = +(predictor[i] > 0);
      residual[i] = response[i] - (mean[i] = likelier * (positive + (1 - positive) * odds));
      slope[i] = odds * likelier * likelier;
      logLikelihood += (weights ? weights[i] : 1) * (response[i] - positive) * predictor[i];
    }
    return logLikelihood + sumOfLogs(scratch, weights);
  },

  poisson({ predictor, response, weights, scratch, exponentiate, mean, slope, residual }) {
    scratch.set(predictor);
    exponentiate();
    mean.set(scratch);
    slope.set(scratch);
    let logLikelihood = 0;
    for (let i = 0; i < predictor.length; i++) {
      residual[i] = response[i] - scratch[i];
      logLikelihood += (weights ? weights[i] : 1) * (response[i] * predictor[i] - scratch[i]);
    }
    return logLikelihood;
  },
};
