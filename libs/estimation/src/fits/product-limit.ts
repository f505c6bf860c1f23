// Aalen and Johansen's estimate of a cumulative incidence. With no competing event, it is one less Kaplan and Meier's.
import { firstWhere } from '../rows/columns.js';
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
interface Walk {
  sets: RiskSets;
  exits: Int32Array;
  /** How many of them leave by the time. */
  reached: number;
  entries?: Entries;
  weights?: Float64Array;
  competing?: Uint8Array;
}

/**
 * Follows the curves. Given where F ends, it writes each row's influence: by its own event, and by diluting the hazard of
 * each event at which it is at risk. Tied events are taken one by one, each leaving in turn, as their terms telescope.
 */
function follow(
  { sets: { time, status, order }, exits, reached, entries, weights, competing }: Walk,
  end?: { incidence: number; influence: Float64Array },
): Pick<ProductLimit, 'survival' | 'incidence'> {
  const n = order.length;
  const size = exits.length;
  const influence = end?.influence;
  const last = end?.incidence ?? 0;
  const total = weights ? exits.reduce((sum, position) => sum + weights[position], 0) : size;
  let entered = entries ? 0 : size;
  let atRisk = entries ? 0 : total;
  let survival = 1;
  let incidence = 0;
  let dilution = 0;
  for (let m = 0; m < reached; m++) {
    const position = exits[m];
    for (; entries && entered < size && entries.time[entered] < time[position]; entered++) {
      atRisk += weights ? weights[entries.positions[entered]] : 1;
      if (influence) influence[entries.positions[entered]] -= dilution;
    }
    const weight = weights ? weights[position] : 1;
    const left = entered > m + 1 && atRisk - weight > TOLERANCE.cancellation * total ? atRisk - weight : 0;
    let jump = 0;
    if (status[position] && weight > 0) {
      const perRisk = 1 / (left + weight);
      const own = competing && competing[order[position]] ? 0 : survival;
      incidence += own * weight * perRisk;
      survival *= left * perRisk;
      if (influence) jump = n * (own * perRisk - (left > 0 ? (last - incidence) / left : 0));
      dilution -= jump * weight * perRisk;
    }
    if (influence) influence[position] += jump + dilution;
    atRisk = left;
  }
  if (influence) {
    for (let m = reached; m < size; m++) influence[exits[m]] += dilution;
    for (; entries && entered < size; entered++) influence[entries.positions[entered]] -= dilution;
  }
  return { survival, incidence };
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
  const walk = {
    sets,
    exits,
    reached: firstWhere(0, exits.length, (m) => time[exits[m]] > until + timeTolerance),
    entries: late && memberEntries(late, members),
    weights: weights && weightsIn(weights, order),
    competing,
  };
  const { survival, incidence } = follow(walk);
  const influence = new Float64Array(order.length);
  if (competing || survival > 0) follow(walk, { incidence, influence });
  return {
    survival,
    incidence: competing ? incidence : 1 - survival,
    influence: { columns: [influence], order },
    followed: time[exits[exits.length - 1]] >= until - timeTolerance,
    interrupted: isInterrupted(sets, members, until),
  };
}
