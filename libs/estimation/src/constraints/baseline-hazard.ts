import type { CoxFit } from '../fits/cox.js';
import { eventsBy } from '../fits/risk-sets.js';
import { withScratch } from '../kernels/scratch.js';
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

/** By position: each row's influence at fixed θ on Σ multiplier × jump, over the events. */
export function weightedJumps({ likelihood }: CoxFit, multipliers: Float64Array): Float64Array {
  const { sets, sums, hazard, inverseRiskTotal, risk } = likelihood;
  const n = risk.length;
  return withScratch(n, 2, (...spare) => {
    const [perRisk, dilution] = spare.map((column) => column.subarray(0, hazard.length));
    multiplyInto(perRisk, 1, multipliers, inverseRiskTotal);
    const [influence] = sums.overEvents(risk, [multiplyInto(dilution, -n, hazard, perRisk)], [new Float64Array(n)]);
    return addAt(influence, sets.eventPosition, n, sums.sharedAmongTies(perRisk));
  });
}

/** The same for the sum of the jumps in some ranges of events. */
export function jumpsInfluence(fit: CoxFit, ranges: [first: number, end: number][]): Float64Array {
  const { risk, hazard } = fit.likelihood;
  return withScratch(risk.length, 1, (spare) => {
    const isReached = spare.subarray(0, hazard.length).fill(0);
    for (const range of ranges) isReached.fill(1, ...range);
    return weightedJumps(fit, isReached);
  });
}

export function baselineHazard(fit: CoxFit, time: number): BaselineHazard {
  const { sets, hazard, means } = fit.likelihood;
  const ranges = sets.strata.map(({ firstEvent }, s): [number, number] => [firstEvent, eventsBy(sets, time, s)]);
  return {
    cumulative: ranges.map((range) => sum(hazard.subarray(...range))),
    meanCovariates: ranges.map((range) => means.hazardTotal(...range)),
    influence: jumpsInfluence(fit, ranges),
  };
}
