import { Matrix } from 'ml-matrix';
import { newColumn } from '../kernels/shared-memory.js';
import { addAt, firstWhere, gather, sum } from '../rows/columns.js';
import { weightsIn, type RowVectors } from '../rows/row-vectors.js';
import type { SurvivalOutcome } from '../types.js';
import { memberEntries, type Entries } from './entries.js';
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
 * survival, that sum, and 1 if the risk set was interrupted. Tied events can be taken one by one, as their terms telescope.
 */
function follow(
  positions: Int32Array,
  end: number,
  { time, status, timeTolerance }: RiskSets,
  until: number,
  influence: Float64Array,
  weightLeft?: Float64Array,
  arrivals?: Arrivals,
): number[] {
  const size = positions.length;
  let survival = 1,
    greenwood = 0,
    interrupted = 0;
  for (let m = 0; m < end; m++) {
    const position = positions[m],
      event = status[position];
    arrivals?.admit(time[position], greenwood);
    const absent = arrivals ? arrivals.weight : 0,
      toCome = arrivals ? arrivals.count : 0;
    const before = (weightLeft ? weightLeft[m] : size - m) - absent;
    influence[position] = greenwood - event / before;
    if (size - m - 1 > toCome) {
      // A censoring leaves both as they are, with no branch that the processor could not predict.
      const survivors = (weightLeft ? weightLeft[m + 1] : size - m - 1) - absent;
      survival *= event * (survivors / before) + (1 - event);
      greenwood += event * (1 / survivors - 1 / before);
    } else if (event) {
      return [0, greenwood, interrupted | Number(toCome > 0)];
    } else if (arrivals) {
      arrivals.admit(time[position] + 3 * timeTolerance, greenwood);
      if (toCome > 0 && arrivals.count === toCome && time[position] < until - timeTolerance) interrupted = 1;
    }
  }
  return [survival, greenwood, interrupted];
}

function fillAt(values: Float64Array, positions: Int32Array, value: number): void {
  for (let m = 0; m < positions.length; m++) values[positions[m]] = value;
}

/** Survival past `until` among `members`, who are not none. At a survival of 0 the influence is 0. */
export function kaplanMeier(
  outcome: SurvivalOutcome,
  members: Uint8Array,
  until: number,
  weights?: Float64Array,
): KaplanMeier {
  const sets = riskSetsOf(outcome);
  const { order, time, timeTolerance } = sets;
  const positions = memberPositions(sets, members);
  const [n, size] = [order.length, positions.length];
  const end = firstWhere(0, size, (m) => time[positions[m]] > until + timeTolerance);
  const influence = newColumn(n);
  const ownWeights = weights && weightsIn(weights, order);
  const arrivals = sets.late && new Arrivals(memberEntries(sets.late, members), ownWeights);
  const [survival, greenwood, emptied] = follow(
    positions,
    end,
    sets,
    until,
    influence,
    ownWeights && weightFrom(ownWeights, positions),
    arrivals,
  );
  arrivals?.admit(until, greenwood);
  const interrupted = emptied > 0 || arrivals?.count === size;
  fillAt(influence, positions.subarray(end), greenwood);
  arrivals?.settle(greenwood, influence);

  const followed = time[positions[size - 1]] >= until - timeTolerance;
  return {
    survival,
    influence: { columns: [influence], transform: new Matrix([[n * survival]]), order },
    followed,
    interrupted,
  };
}
