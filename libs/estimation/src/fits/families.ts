import { sumOfLogs } from '../kernels/sum-of-logs.js';
import type { GlmModel } from '../types.js';

/** A family with its canonical link. */
export interface Family {
  /** An intercept that roughly fits the mean response. */
  startingIntercept(meanResponse: number): number;
  /**
   * Writes each row's mean and its derivative in the linear predictor, and returns the weighted log-likelihood
   * up to a constant. A response may be fractional. It may overwrite the predictor.
   */
  evaluate(rows: FamilyRows): number;
}

export interface FamilyRows {
  predictor: Float64Array;
  response: Float64Array;
  weights?: Float64Array;
  mean: Float64Array;
  slope: Float64Array;
}

export const FAMILIES: Record<Exclude<GlmModel, 'linear'>, Family> = {
  logistic: {
    startingIntercept: (meanResponse) => Math.log(meanResponse / (1 - meanResponse)),
    evaluate({ predictor, response, weights, mean, slope }) {
      let logLikelihood = 0;
      for (let i = 0; i < predictor.length; i++) {
        const eta = predictor[i];
        const odds = Math.exp(-Math.abs(eta));
        const likelier = (predictor[i] = 1 / (1 + odds));
        // Arithmetic in place of a branch that the processor could not predict.
        const positive = +(eta > 0);
        mean[i] = likelier * (positive + (1 - positive) * odds);
        slope[i] = odds * likelier * likelier;
        logLikelihood += (weights ? weights[i] : 1) * (response[i] - positive) * eta;
      }
      return logLikelihood + sumOfLogs(predictor, weights);
    },
  },
  poisson: {
    startingIntercept: Math.log,
    evaluate({ predictor, response, weights, mean, slope }) {
      let logLikelihood = 0;
      for (let i = 0; i < predictor.length; i++) {
        mean[i] = slope[i] = Math.exp(predictor[i]);
        logLikelihood += (weights ? weights[i] : 1) * (response[i] * predictor[i] - mean[i]);
      }
      return logLikelihood;
    },
  },
};
