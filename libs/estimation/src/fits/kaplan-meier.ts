import type { RowVectors } from '../rows/row-vectors.js';
import type { SurvivalOutcome } from '../types.js';
import { memberPositions, riskSetsOf, type RiskSets } from './risk-sets.js';

export interface KaplanMeier {
  survival: number;
  /** The infinitesimal jackknife, per unit of weight; its mean square over n is Greenwood's variance. */
  influence: RowVectors;
  /** Whether any member was followed up to the time. */
  followed: boolean;
  /** With late entry: whether the members' risk set is empty at some time before it, though others enter later. */
  interrupted: boolean;
}

/** The total weight of the members from any one on. */
function weightFrom(weights: Float64Array, order: Int32Array, positions: Int32Array): (member: number) => number {
  const totals = new Float64Array(positions.length + 1);
  for (let m = positions.length - 1; m >= 0; m--) totals[m] = totals[m + 1] + weights[order[positions[m]]];
  return (member) => totals[member];
}

/** The members who are still to enter, as time goes on. */
class Arrivals {
  count = 0;
  weight = 0;
  private next = 0;

  constructor(
    private readonly sets: RiskSets,
    private readonly members: Uint8Array,
    private readonly weights?: Float64Array,
  ) {
    for (let row = 0; sets.late && row < members.length; row++) {
      this.count += members[row];
      this.weight += members[row] * (weights?.[row] ?? 1);
    }
  }

  /** Each that enters before `time` notes how far Greenwood's sum had come without it. */
  admit(time: number, greenwood: number, influence: Float64Array): void {
    const { late, positions } = this.sets;
    for (; late && this.count > 0 && late.entry[this.next] < time; this.next++) {
      const row = late.order[this.next];
      if (!this.members[row]) continue;
      influence[positions[row]] = -greenwood;
      this.weight = --this.count > 0 ? this.weight - (this.weights?.[row] ?? 1) : 0;
    }
  }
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
  let interrupted = false;
  const arrivals = new Arrivals(sets, members, weights);
  while (next < size && time[positions[next]] <= until + timeTolerance) {
    const first = next;
    const now = time[positions[first]];
    while (next < size && time[positions[next]] === now && status[positions[next]]) next++;
    arrivals.admit(now, greenwood, influence);
    const before = atRisk(first) - arrivals.weight;
    const survivors = size - next === arrivals.count ? 0 : atRisk(next) - arrivals.weight;
    survival *= survivors / before;
    interrupted ||= survival === 0 && arrivals.count > 0;
    if (survival === 0) break;
    greenwood += 1 / survivors - 1 / before;
    for (let m = first; m < next; m++) influence[positions[m]] += greenwood - 1 / survivors;
    while (next < size && time[positions[next]] === now) influence[positions[next++]] += greenwood;
    arrivals.admit(now + 3 * timeTolerance, greenwood, influence);
    interrupted ||= arrivals.count > 0 && size - next === arrivals.count && now < until - timeTolerance;
  }
  arrivals.admit(until, greenwood, influence);
  interrupted ||= arrivals.count === size;
  arrivals.admit(Infinity, greenwood, influence);
  for (; next < size; next++) influence[positions[next]] += greenwood;
  for (let m = 0; m < size; m++) influence[positions[m]] *= n * survival;

  const followed = time[positions[size - 1]] >= until - timeTolerance;
  return { survival, influence: { columns: [influence], order }, followed, interrupted };
}
