// How near predictions come to what happened. Weights have mean one, and the predictions are taken as given.
import { inOwnTerms } from '../fits/conditioning.js';
import { fitModel, requireVariation } from '../fits/fit-model.js';
import { productLimit } from '../fits/product-limit.js';
import { anyCause, riskSetsOf } from '../fits/risk-sets.js';
import { minus, product, sum } from '../rows/columns.js';
import { samplingCovariance } from '../rows/covariance.js';
import { materialized, reordered } from '../rows/row-vectors.js';
import type { Design, Estimate, Sample, Sampling, SurvivalOutcome } from '../types.js';
import type { Measured } from './concordance.js';

export function withSamplingError({ estimate, influence }: Measured, sampling?: Sampling): Estimate {
  const variance = samplingCovariance([{ vectors: { columns: [influence] }, index: 0 }], sampling).get(0, 0);
  return { estimate, se: Math.sqrt(variance / influence.length) };
}

/** Over all rows, or over some `members`. */
export function meanOf(values: Float64Array, weights?: Float64Array, members?: Uint8Array): Measured {
  const counted = members ? Float64Array.from(members) : new Float64Array(values.length).fill(1);
  const total = sum(product(counted, weights));
  const estimate = sum(product(product(values, counted), weights)) / total;
  return {
    estimate,
    influence: minus(values, estimate).map((gap, row) => (gap * counted[row] * values.length) / total),
  };
}

/** The risk by a time, by Kaplan and Meier or by Aalen and Johansen. Nothing, if no member was followed that long. */
export function observedRisk(
  outcome: SurvivalOutcome,
  time: number,
  members: Uint8Array,
  weights?: Float64Array,
): Measured | undefined {
  const { incidence, survival, influence, followed } = productLimit(outcome, members, time, weights);
  if (!followed && survival > 0) return undefined;
  return { estimate: incidence, influence: materialized(reordered(influence, undefined))[0] };
}

/**
 * Graf's Brier score. Each row whose state at the time is known counts for the censored rows like it, by Kaplan and Meier's
 * estimate of censoring, whose own error is in the influence. Events come before the censorings of their time.
 */
export function censoredBrier(
  outcome: SurvivalOutcome,
  until: number,
  risks: Float64Array,
  weights?: Float64Array,
): Measured {
  const { order, time, status, timeTolerance } = riskSetsOf(anyCause(outcome));
  const n = order.length;
  const weightAt = (position: number): number => weights?.[order[position]] ?? 1;
  const isCensored = (position: number): boolean => !status[position] && time[position] < until - timeTolerance;
  const remaining = new Float64Array(n + 1);
  for (let position = n - 1; position >= 0; position--)
    remaining[position] = remaining[position + 1] + weightAt(position);

  // Tied censorings are taken one by one, as their terms telescope.
  const losses = new Float64Array(n);
  for (let position = 0, followed = 1; position < n; position++) {
    const row = order[position];
    const happened = time[position] <= until + timeTolerance ? outcome.status[row] : 0;
    if (isCensored(position)) followed *= remaining[position + 1] / remaining[position];
    else losses[position] = (happened - risks[row]) ** 2 / followed;
  }
  let later = losses.reduce((total, loss, position) => total + weightAt(position) * loss, 0);
  const estimate = later / n;
  const influence = new Float64Array(n);
  for (let position = 0, diluted = 0; position < n; position++) {
    later -= weightAt(position) * losses[position];
    const handedOn = isCensored(position) && position < n - 1 ? later / remaining[position] : 0;
    influence[order[position]] = losses[position] + handedOn - diluted - estimate;
    if (handedOn !== 0) diluted += (handedOn * weightAt(position)) / remaining[position + 1];
  }
  return { estimate, influence };
}

/** A model's coefficients on some rows, and their errors: the sandwich's under a design or if `isRobust`. */
export function refitted(sample: Sample, design: Design, isRobust = false): Estimate[] {
  requireVariation(sample);
  const { sampling } = sample;
  const fit = fitModel(sample, design, { weights: sampling?.weights });
  const { coefficients, influence } = inOwnTerms(fit);
  const components = design.names.map((_, index) => ({ vectors: influence, index }));
  const covariance =
    isRobust || sampling || fit.basis ? samplingCovariance(components, sampling) : fit.scaledCovariance;
  return design.names.map((_, j) => ({
    estimate: coefficients[j],
    se: Math.sqrt(covariance.get(j, j) / design.columns[0].length),
  }));
}
