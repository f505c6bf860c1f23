import type { RowVectors } from '../rows/row-vectors.js';
import type { SurvivalOutcome } from '../types.js';
import { memberPositions, riskSetsOf } from './risk-sets.js';

export interface KaplanMeier {
  survival: number;
  /** The infinitesimal jackknife, per unit of weight; its mean square over n is Greenwood's variance. */
  influence: RowVectors;
  /** Whether any member was followed up to the time. */
  followed: boolean;
}

/** The total weight of the members from any one on. */
function weightFrom(weights: Float64Array, order: Int32Array, positions: Int32Array): (member: number) => number {
  const totals = new Float64Array(positions.length + 1);
  for (let m = positions.length - 1; m >= 0; m--) totals[m] = totals[m + 1] + weights[order[positions[m]]];
  return (member) => totals[member];
}

/** Survival past `until` among `members`, who are not none. At a survival of 0 the influence is 0. */
export function kaplanMeier(
  outcome: SurvivalOutcome,
  members: Uint8Array,
  until: number,
  weights?: Float64Array,
): KaplanMeier {
  const sets = riskSetsOf(outcome);
  const { order, time, status, timeTolerance } = sets;
  const positions = memberPositions(sets, members);
  const [n, size] = [order.length, positions.length];
  const atRisk = weights ? weightFrom(weights, order, positions) : (member: number): number => size - member;

  const influence = new Float64Array(n);
  let survival = 1;
  let greenwood = 0;
  let next = 0;
  while (next < size && time[positions[next]] <= until + timeTolerance) {
    const first = next;
    const now = time[positions[first]];
    while (next < size && time[positions[next]] === now && status[positions[next]]) next++;
    const before = atRisk(first);
    const survivors = atRisk(next);
    survival *= survivors / before;
    if (survival === 0) break;
    greenwood += 1 / survivors - 1 / before;
    for (let m = first; m < next; m++) influence[positions[m]] = greenwood - 1 / survivors;
    while (next < size && time[positions[next]] === now) influence[positions[next++]] = greenwood;
  }
  for (; next < size; next++) influence[positions[next]] = greenwood;
  for (let m = 0; m < size; m++) influence[positions[m]] *= n * survival;

  const followed = time[positions[size - 1]] >= until - timeTolerance;
  return { survival, influence: { columns: [influence], order }, followed };
}
