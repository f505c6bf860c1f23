import type { GlmModel } from '../types.js';

/** A family with its canonical link. */
export interface Family {
  /** An intercept that roughly fits the mean response. */
  startingIntercept(meanResponse: number): number;
  /**
   * Writes each row's mean and its derivative in the linear predictor, and returns the weighted log-likelihood
   * up to a constant. A response may be fractional.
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
        const larger = 1 / (1 + odds);
        mean[i] = eta > 0 ? larger : odds * larger;
        slope[i] = odds * larger * larger;
        logLikelihood += (weights ? weights[i] : 1) * (response[i] * eta - Math.max(eta, 0) + Math.log(larger));
      }
      return logLikelihood;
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
