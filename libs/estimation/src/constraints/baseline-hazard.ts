import type { CoxFit } from '../fits/cox.js';
import { eventsBy } from '../fits/risk-sets.js';
import { crossProduct } from '../kernels/cross-product.js';
import { addAt, multiplyInto, sum } from '../rows/columns.js';

/** The internal baseline hazard at one time. */
export interface BaselineHazard {
  /** Λ(t), by stratum. */
  cumulative: number[];
  /** H(t), by stratum: minus the derivative of Λ(t) in θ. */
  meanCovariates: number[][];
  /** λ(t), by position: each row's influence on its stratum's Λ(t) at fixed θ. */
  influence: Float64Array;
}

export function baselineHazard({ likelihood }: CoxFit, time: number): BaselineHazard {
  const { sets, sums, hazard, inverseRiskTotal, riskSetMeans, risk } = likelihood;
  const n = risk.length;
  const windows = sets.strata.map(({ firstEvent }, s) => [firstEvent, eventsBy(sets, time, s)]);
  const increments = new Float64Array(hazard.length);
  const cumulative: number[] = [];
  const meanCovariates: number[][] = [];
  for (const [first, end] of windows) {
    const reached = (values: Float64Array): Float64Array => values.subarray(first, end);
    cumulative.push(sum(reached(hazard)));
    meanCovariates.push(crossProduct(riskSetMeans.map(reached), [reached(hazard)]).getColumn(0));
    multiplyInto(reached(increments), -n, reached(hazard), reached(inverseRiskTotal));
  }

  const influence = sums.overEvents(risk, increments, new Float64Array(n));
  const ownJumps = sums.sharedAmongTies(hazard);
  for (const [first, end] of windows) {
    addAt(influence, sets.eventPosition.subarray(first, end), n, ownJumps.subarray(first, end));
  }
  return { cumulative, meanCovariates, influence };
}
