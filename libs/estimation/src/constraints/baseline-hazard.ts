import type { CoxFit } from '../fits/cox.js';
import { eventsBy } from '../fits/risk-sets.js';
import { crossProduct } from '../kernels/cross-product.js';
import { newColumn } from '../kernels/shared-memory.js';
import { addAt, multiplyInto, product, sum } from '../rows/columns.js';

/** The internal baseline hazard at one time. */
export interface BaselineHazard {
  /** Λ(t), by stratum. */
  cumulative: number[];
  /** H(t), by stratum: minus the derivative of Λ(t) in θ. */
  meanCovariates: number[][];
  /** λ(t), by position: each row's influence on its stratum's Λ(t) at fixed θ. */
  influence: Float64Array;
}

/** By position: each row's influence at fixed θ on Σ multiplier × jump, over the events. */
export function weightedJumps({ likelihood }: CoxFit, multipliers: Float64Array): Float64Array {
  const { sets, sums, hazard, inverseRiskTotal, risk } = likelihood;
  const n = risk.length;
  const perRisk = product(multipliers, inverseRiskTotal);
  const [influence] = sums.overEvents(risk, [multiplyInto(newColumn(hazard.length), -n, hazard, perRisk)], [newColumn(n)]);
  return addAt(influence, sets.eventPosition, n, sums.sharedAmongTies(perRisk));
}

export function baselineHazard(fit: CoxFit, time: number): BaselineHazard {
  const { sets, hazard, riskSetMeans } = fit.likelihood;
  const isReached = newColumn(hazard.length);
  const cumulative: number[] = [];
  const meanCovariates: number[][] = [];
  for (const [s, { firstEvent }] of sets.strata.entries()) {
    const end = eventsBy(sets, time, s);
    const reached = (values: Float64Array): Float64Array => values.subarray(firstEvent, end);
    cumulative.push(sum(reached(hazard)));
    meanCovariates.push(crossProduct(riskSetMeans.map(reached), [reached(hazard)]).getColumn(0));
    reached(isReached).fill(1);
  }
  return { cumulative, meanCovariates, influence: weightedJumps(fit, isReached) };
}
