// Aalen and Johansen's estimate of a cumulative incidence. With no competing event, it is one less Kaplan and Meier's.
import { firstWhere, gather, sum } from '../rows/columns.js';
import { computed, stored, STRETCH, type Column } from '../rows/computed.js';
import { weightsIn, type RowVectors } from '../rows/row-vectors.js';
import { TOLERANCE } from '../tolerances.js';
import type { SurvivalOutcome } from '../types.js';
import { memberEntries, type Entries } from './entries.js';
import { anyCause, memberPositions, riskSetsOf, type RiskSets } from './risk-sets.js';

export interface ProductLimit {
  /** S: the chance of no event of any cause. */
  survival: number;
  /** F: the chance of the event itself. */
  incidence: number;
  /** On F: the infinitesimal jackknife, per unit of weight. With one cause, its mean square over n is Greenwood's variance. */
  influence: RowVectors;
  /** Whether any member was followed up to the time. */
  followed: boolean;
  /** With late entry: whether the members' risk set is empty at some time before it, though others enter later. */
  interrupted: boolean;
}

function isInterrupted(sets: RiskSets, members: Uint8Array, until: number): boolean {
  const { late, time, status, timeTolerance } = sets;
  if (!late) return false;
  const exits = memberPositions(sets, members);
  const entries = memberEntries(late, members).time;
  // When as many have left as have entered, the next to enter finds nobody.
  for (let left = 1; left < exits.length && time[exits[left - 1]] <= until + timeTolerance; left++) {
    const exit = time[exits[left - 1]];
    if (entries[left] < exit) continue;
    if (status[exits[left - 1]]) return true;
    if (entries[left] >= exit + 3 * timeTolerance && exit < until - timeTolerance) return true;
  }
  return entries[0] >= until;
}

/** A subgroup's rows in order of time, up to a time. `weights` go by position, and `competing` by row. */
interface Subgroup {
  sets: RiskSets;
  exits: Int32Array;
  /** How many of them leave by the time. */
  reached: number;
  entries?: Entries;
  weights?: Float64Array;
  totalWeight: number;
  competing?: Uint8Array;
}

function addConstant(out: Float64Array, positions: Int32Array, start: number, value: number): void {
  for (let m = 0; m < positions.length; m++) out[positions[m] - start] += value;
}

/**
 * Follows the curves. Given where F ends, it finds each row's influence: by its own event, and by diluting the hazard of
 * each event at which it is at risk. Tied events are taken one by one, each leaving in turn, as their terms telescope.
 */
class Walk {
  survival = 1;
  incidence = 0;
  private dilution = 0;
  private atRisk: number;
  private entered: number;
  private passed = 0;

  constructor(
    private readonly subgroup: Subgroup,
    private readonly last: number,
  ) {
    this.entered = subgroup.entries ? 0 : subgroup.exits.length;
    this.atRisk = subgroup.entries ? 0 : subgroup.totalWeight;
  }

  /** Goes on through the positions of `out`, from `start`. A row that enters late may be anywhere, so `out` then has all. */
  advance(start: number, out: Float64Array): void {
    const { exits, reached, entries } = this.subgroup;
    const end = firstWhere(this.passed, exits.length, (m) => exits[m] >= start + out.length);
    if (this.passed < reached) this.leave(Math.min(end, reached), start, out);
    addConstant(out, exits.subarray(this.passed, end), start, this.dilution);
    this.passed = end;
    if (entries) addConstant(out, entries.positions.subarray(this.entered), start, -this.dilution);
  }

  private leave(end: number, start: number, out: Float64Array): void {
    const { sets, exits, entries, weights, totalWeight, competing } = this.subgroup;
    const { time, status, order } = sets;
    const n = order.length;
    const least = TOLERANCE.cancellation * totalWeight;
    const { last } = this;
    let { survival, incidence, dilution, atRisk, entered } = this;
    for (let m = this.passed; m < end; m++) {
      const position = exits[m];
      for (; entries && entered < exits.length && entries.time[entered] < time[position]; entered++) {
        atRisk += weights ? weights[entries.positions[entered]] : 1;
        out[entries.positions[entered]] -= dilution;
      }
      const weight = weights ? weights[position] : 1;
      const left = entered > m + 1 && atRisk - weight > least ? atRisk - weight : 0;
      let jump = 0;
      if (status[position] && weight > 0) {
        const perRisk = 1 / (left + weight);
        const own = competing && competing[order[position]] ? 0 : survival;
        incidence += own * weight * perRisk;
        survival *= left * perRisk;
        jump = n * (own * perRisk - (left > 0 ? (last - incidence) / left : 0));
        dilution -= jump * weight * perRisk;
      }
      out[position - start] += jump + dilution;
      atRisk = left;
    }
    this.survival = survival;
    this.incidence = incidence;
    this.dilution = dilution;
    this.atRisk = atRisk;
    this.entered = entered;
    this.passed = end;
  }
}

/** A first walk finds where the curves end. What it writes is of no use. */
function endOf(subgroup: Subgroup): Walk {
  const { sets, exits, reached, entries } = subgroup;
  const walk = new Walk(subgroup, NaN);
  const n = sets.order.length;
  const spare = new Float64Array(entries ? n : Math.min(n, STRETCH));
  for (let start = 0; start <= exits[reached - 1]; start += spare.length) walk.advance(start, spare);
  return walk;
}

function influenceOf(subgroup: Subgroup, last: number): Column {
  const column = computed(subgroup.sets.order.length, () => {
    const walk = new Walk(subgroup, last);
    return (start, out) => walk.advance(start, out);
  });
  return subgroup.entries ? stored(column) : column;
}

/** The curves at `until` among `members`, who are not none. Where S is 0 with one cause, the influence is 0. */
export function productLimit(
  outcome: SurvivalOutcome,
  members: Uint8Array,
  until: number,
  weights?: Float64Array,
): ProductLimit {
  const sets = riskSetsOf(anyCause(outcome));
  const { order, time, timeTolerance, late } = sets;
  const { competing } = outcome;
  const exits = memberPositions(sets, members);
  const sorted = weights && weightsIn(weights, order);
  const subgroup = {
    sets,
    exits,
    reached: firstWhere(0, exits.length, (m) => time[exits[m]] > until + timeTolerance),
    entries: late && memberEntries(late, members),
    weights: sorted,
    totalWeight: sorted ? sum(gather(sorted, exits)) : exits.length,
    competing,
  };
  const { survival, incidence } = endOf(subgroup);
  const influence = competing || survival > 0 ? influenceOf(subgroup, incidence) : new Float64Array(order.length);
  return {
    survival,
    incidence: competing ? incidence : 1 - survival,
    influence: { columns: [influence], order },
    followed: time[exits[exits.length - 1]] >= until - timeTolerance,
    interrupted: isInterrupted(sets, members, until),
  };
}
