import { addAt, firstWhere, gather, sum, zeros } from '../rows/columns.js';
import { weightsIn, type RowVectors } from '../rows/row-vectors.js';
import type { SurvivalOutcome } from '../types.js';
import { memberEntries, type Entries } from './entries.js';
import { memberPositions, riskSetsOf } from './risk-sets.js';

export interface KaplanMeier {
  survival: number;
  /** The infinitesimal jackknife, per unit of weight; its mean square over n is Greenwood's variance. */
  influence: RowVectors;
  /** Whether any member was followed up to the time. */
  followed: boolean;
  /** With late entry: whether the members' risk set is empty at some time before it, though others enter later. */
  interrupted: boolean;
}

/** The total weight of the members from each one on. */
function weightFrom(weights: Float64Array, positions: Int32Array): Float64Array {
  const totals = new Float64Array(positions.length + 1);
  for (let m = positions.length - 1; m >= 0; m--) totals[m] = totals[m + 1] + weights[positions[m]];
  return totals;
}

/** The members who are still to enter, as time goes on. */
class Arrivals {
  count: number;
  weight: number;
  /** For each in order of entry: how far Greenwood's sum had come without it. */
  private readonly missed: Float64Array;
  private readonly weights?: Float64Array;

  constructor(
    private readonly entries: Entries,
    weightsByPosition?: Float64Array,
  ) {
    this.count = entries.positions.length;
    this.missed = new Float64Array(this.count);
    this.weights = weightsByPosition && gather(weightsByPosition, entries.positions);
    this.weight = this.weights ? sum(this.weights) : this.count;
  }

  /** Lets in those that enter before `time`. */
  admit(time: number, greenwood: number): void {
    const { entries, missed, weights } = this;
    for (let next = missed.length - this.count; this.count > 0 && entries.time[next] < time; next++) {
      missed[next] = greenwood;
      this.weight = --this.count > 0 ? this.weight - (weights ? weights[next] : 1) : 0;
    }
  }

  /** Lets in the rest, and takes from each one's influence what it missed. */
  settle(greenwood: number, influence: Float64Array): void {
    this.admit(Infinity, greenwood);
    const first = firstWhere(0, this.missed.length, (k) => this.missed[k] > 0);
    addAt(influence, this.entries.positions.subarray(first), -1, this.missed.subarray(first));
  }
}

/**
 * Follows the members up to the one at `end`, and writes where Greenwood's sum stood as each left. It returns the
 * survival, that sum, and 1 if the risk set was interrupted.
 */
function follow(
  positions: Int32Array,
  end: number,
  time: Float64Array,
  status: Uint8Array,
  [until, timeTolerance]: number[],
  influence: Float64Array,
  weightLeft?: Float64Array,
  arrivals?: Arrivals,
): number[] {
  const size = positions.length;
  let survival = 1,
    greenwood = 0,
    interrupted = 0;
  for (let next = 0; next < end;) {
    const first = next;
    const now = time[positions[first]];
    while (next < end && status[positions[next]] && time[positions[next]] === now) next++;
    arrivals?.admit(now, greenwood);
    const absent = arrivals ? arrivals.weight : 0,
      toCome = arrivals ? arrivals.count : 0;
    const before = (weightLeft ? weightLeft[first] : size - first) - absent;
    const survivors = size - next === toCome ? 0 : (weightLeft ? weightLeft[next] : size - next) - absent;
    survival *= survivors / before;
    if (survival === 0) return [0, greenwood, interrupted | Number(toCome > 0)];
    greenwood += 1 / survivors - 1 / before;
    for (let m = first; m < next; m++) influence[positions[m]] += greenwood - 1 / survivors;
    while (next < end && time[positions[next]] === now) influence[positions[next++]] += greenwood;
    if (!arrivals) continue;
    arrivals.admit(now + 3 * timeTolerance, greenwood);
    if (arrivals.count > 0 && size - next === arrivals.count && now < until - timeTolerance) interrupted = 1;
  }
  return [survival, greenwood, interrupted];
}

function addAndScale(values: Float64Array, positions: Int32Array, added: number, scale: number): void {
  for (let m = 0; m < positions.length; m++) values[positions[m]] = (values[positions[m]] + added) * scale;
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
  const end = firstWhere(0, size, (m) => time[positions[m]] > until + timeTolerance);
  const influence = zeros(n);
  const ownWeights = weights && weightsIn(weights, order);
  const arrivals = sets.late && new Arrivals(memberEntries(sets.late, members), ownWeights);
  const [survival, greenwood, emptied] = follow(
    positions,
    end,
    time,
    status,
    [until, timeTolerance],
    influence,
    ownWeights && weightFrom(ownWeights, positions),
    arrivals,
  );
  arrivals?.admit(until, greenwood);
  const interrupted = emptied > 0 || arrivals?.count === size;
  arrivals?.settle(greenwood, influence);
  addAndScale(influence, positions.subarray(0, end), 0, n * survival);
  addAndScale(influence, positions.subarray(end), greenwood, n * survival);

  const followed = time[positions[size - 1]] >= until - timeTolerance;
  return { survival, influence: { columns: [influence], order }, followed, interrupted };
}
