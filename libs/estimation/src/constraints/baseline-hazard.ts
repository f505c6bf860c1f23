import type { CoxFit } from '../fits/cox.js';
import { eventsBy } from '../fits/risk-sets.js';
import { crossProduct } from '../kernels/cross-product.js';
import { sum } from '../rows/columns.js';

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
  const { sets, sums, hazard, riskSetMeans, risk } = likelihood;
  const n = risk.length;
  const jumps = new Float64Array(hazard.length);
  const cumulative: number[] = [];
  const meanCovariates: number[][] = [];
  for (const [s, { firstEvent }] of sets.strata.entries()) {
    const end = eventsBy(sets, time, s);
    const reached = (values: Float64Array): Float64Array => values.subarray(firstEvent, end);
    jumps.set(reached(hazard), firstEvent);
    cumulative.push(sum(reached(hazard)));
    meanCovariates.push(crossProduct(riskSetMeans.map(reached), [reached(hazard)]).getColumn(0));
  }

  const influence = sums.overEvents(risk, jumps, likelihood.inverseRiskTotal, new Float64Array(n));
  for (let i = 0; i < n; i++) influence[i] *= -n;
  const ownJumps = sums.sharedAmongTies(jumps);
  for (let k = 0; k < ownJumps.length; k++) influence[sets.eventPosition[k]] += n * ownJumps[k];
  return { cumulative, meanCovariates, influence };
}
