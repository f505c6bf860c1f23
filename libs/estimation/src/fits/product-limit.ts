// Aalen and Johansen's estimate of a cumulative incidence. With no competing event, it is one less Kaplan and Meier's.
import { newColumn } from '../kernels/shared-memory.js';
import { product } from '../rows/columns.js';
import { weightsIn, type RowVectors } from '../rows/row-vectors.js';
import { TOLERANCE } from '../tolerances.js';
import type { SurvivalOutcome } from '../types.js';
import { memberEntries } from './entries.js';
import { anyCause, eventsBy, memberPositions, riskSetsOf, type RiskSets } from './risk-sets.js';
import { RiskSums } from './risk-sums.js';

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

function indicator(positions: Int32Array, n: number): Float64Array {
  const column = newColumn(n);
  for (let m = 0; m < positions.length; m++) column[positions[m]] = 1;
  return column;
}

/** The curves at `until` among `members`, who are not none. Where S is 0 with one cause, the influence is 0. */
export function productLimit(
  outcome: SurvivalOutcome,
  members: Uint8Array,
  until: number,
  weights?: Float64Array,
): ProductLimit {
  const sets = riskSetsOf(anyCause(outcome));
  const { order, time, eventPosition } = sets;
  const { competing } = outcome;
  const n = order.length;
  const positions = memberPositions(sets, members);
  const isMember = indicator(positions, n);
  const weight = product(isMember, weights && weightsIn(weights, order));
  const sums = new RiskSums(sets, 'breslow');
  const atRisk = sums.totals(weight, newColumn(eventPosition.length));
  const end = eventsBy(sets, until);
  const isOwn = (position: number): number => (competing ? 1 - competing[order[position]] : 1);

  // Tied events are taken one by one, each leaving the risk set in turn, as their terms telescope.
  const survivalBefore = new Float64Array(end);
  const incidenceAfter = new Float64Array(end);
  let survival = 1;
  let incidence = 0;
  let left = 0;
  for (let k = 0; k < end; k++) {
    const position = eventPosition[k];
    if (k > 0 && time[position] === time[eventPosition[k - 1]]) atRisk[k] = left;
    left = atRisk[k] - weight[position];
    if (left <= TOLERANCE.cancellation * (sets.late ? n : atRisk[k])) left = 0;
    survivalBefore[k] = survival;
    if (weight[position] > 0) {
      incidence += (isOwn(position) * survival * weight[position]) / atRisk[k];
      survival *= left / atRisk[k];
    }
    incidenceAfter[k] = incidence;
  }

  // A row moves F by its own event, and by diluting the hazard of each event at which it is at risk.
  const dilution = newColumn(eventPosition.length);
  const jumps = new Float64Array(end);
  for (let k = 0; k < end; k++) {
    const position = eventPosition[k];
    if (weight[position] === 0) continue;
    const hazard = weight[position] / atRisk[k];
    const forgone = incidence > incidenceAfter[k] ? (incidence - incidenceAfter[k]) / (1 - hazard) : 0;
    jumps[k] = (n * (isOwn(position) * survivalBefore[k] - forgone)) / atRisk[k];
    dilution[k] = -jumps[k] * hazard;
  }
  const [influence] = sums.overEvents(isMember, [dilution], [newColumn(n)]);
  for (let k = end - 1, later = 0; k >= 0; k--) {
    const position = eventPosition[k];
    if (k === end - 1 || time[position] !== time[eventPosition[k + 1]]) later = 0;
    influence[position] += jumps[k] - isMember[position] * later;
    later += dilution[k];
  }

  return {
    survival,
    incidence: competing ? incidence : 1 - survival,
    influence: { columns: [influence], order },
    followed: time[positions[positions.length - 1]] >= until - sets.timeTolerance,
    interrupted: isInterrupted(sets, members, until),
  };
}
