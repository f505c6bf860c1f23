import { riskSetsOf } from '../fits/risk-sets.js';
import { extremes, firstWhere } from '../rows/columns.js';
import type { Outcome, SurvivalOutcome } from '../types.js';

/** An estimate, and each row's influence on it per unit of weight. */
export interface Measured {
  estimate: number;
  influence: Float64Array;
}

/** From 0; equal values share one. */
function ranksOf(values: Float64Array): Int32Array {
  const sorted = values.slice().sort();
  return Int32Array.from(values, (value) => firstWhere(0, sorted.length, (k) => sorted[k] >= value));
}

/** Fenwick's tree of weights by rank. */
class RankTotals {
  private readonly tree: Float64Array;
  total = 0;

  constructor(size: number) {
    this.tree = new Float64Array(size + 1);
  }

  add(rank: number, weight: number): void {
    this.total += weight;
    for (let k = rank + 1; k < this.tree.length; k += k & -k) this.tree[k] += weight;
  }

  /** The weight below a rank, and half of that at it. */
  under(rank: number): number {
    let total = 0;
    for (const end of [rank, rank + 1]) for (let k = end; k > 0; k -= k & -k) total += this.tree[k];
    return total / 2;
  }
}

/** A higher value counts as an earlier event. After a competing event, the event itself never comes. */
function asTimes(outcome: Outcome): SurvivalOutcome {
  if (outcome.kind === 'value') {
    const time = Float64Array.from(ranksOf(outcome.values), (rank) => outcome.values.length - rank);
    return { kind: 'survival', time, status: new Uint8Array(time.length).fill(1) };
  }
  const { time, status, competing } = outcome;
  const never = extremes(time)[1] + 1;
  return competing
    ? { kind: 'survival', time: time.map((own, row) => (competing[row] ? never : own)), status }
    : outcome;
}

/**
 * Harrell's C within strata: of the pairs whose order of outcomes is known, the share that the scores put in that order,
 * with tied scores counting half. For a binary outcome it is the area under the ROC curve. NaN, if there is no such pair.
 */
export function concordance(
  outcome: Outcome,
  scores: Float64Array,
  strata?: Int32Array,
  weights?: Float64Array,
): Measured {
  const { order, time, status, strata: spans } = riskSetsOf(asTimes(outcome), strata);
  const n = order.length;
  const agreeing = new Float64Array(n);
  const pairs = new Float64Array(n);
  const weightOf = (row: number): number => weights?.[row] ?? 1;
  for (const { start, end } of spans) {
    const rows = order.subarray(start, end);
    const ranks = ranksOf(Float64Array.from(rows, (row) => scores[row]));
    // Events of one time form a run, and are not compared with each other.
    const starts = [...rows.keys()].filter(
      (k) => k === 0 || time[start + k] !== time[start + k - 1] || status[start + k] !== status[start + k - 1],
    );
    const runs = starts.map((first, r) => ({
      first,
      last: starts[r + 1] ?? rows.length,
      isEvent: status[start + first],
    }));
    const earlier = new RankTotals(rows.length);
    for (const { first, last, isEvent } of runs) {
      for (let k = first; k < last; k++) {
        agreeing[rows[k]] += earlier.total - earlier.under(ranks[k]);
        pairs[rows[k]] += earlier.total;
      }
      for (let k = first; isEvent && k < last; k++) earlier.add(ranks[k], weightOf(rows[k]));
    }
    const later = new RankTotals(rows.length);
    for (const { first, last, isEvent } of runs.reverse()) {
      for (let k = first; isEvent && k < last; k++) {
        agreeing[rows[k]] += later.under(ranks[k]);
        pairs[rows[k]] += later.total;
      }
      for (let k = first; k < last; k++) later.add(ranks[k], weightOf(rows[k]));
    }
  }
  // Each pair has been counted from both of its rows.
  const totalOf = (counts: Float64Array): number =>
    counts.reduce((sum, count, row) => sum + weightOf(row) * count, 0) / 2;
  const total = totalOf(pairs);
  const estimate = totalOf(agreeing) / total;
  return { estimate, influence: agreeing.map((own, row) => (n * (own - estimate * pairs[row])) / total) };
}
