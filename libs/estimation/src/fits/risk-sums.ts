import { removeMissedEvents, removeNotYetEntered, lateRowsOf } from '../kernels/late-entry.js';
import { sumsFromStart, timelineOf, totalsFromEnd, type Timeline } from '../kernels/running-sums.js';
import { correctSumsFromEnd, correctSumsFromStart, sharedAmongTies, type TiedEvents } from '../kernels/ties.js';
import type { Ties } from '../types.js';
import type { RiskSets } from './risk-sets.js';

/**
 * The running sums of a Cox model, each O(n). Row i counts c(i, k) times in the risk set of event k: 1 if it is at
 * risk and otherwise 0, except that under Efron's rule d tied events each count 1 − j/d in the j-th of their sets.
 * `RiskSetMeans` has the sums that involve the covariates, and corrects them by the same functions.
 */
export class RiskSums {
  private readonly timeline: Timeline;
  private readonly ties: TiedEvents;

  constructor(
    private readonly sets: RiskSets,
    ties: Ties,
  ) {
    this.timeline = timelineOf(sets);
    this.ties = { runs: sets.tiedEvents, isEfron: ties === 'efron' };
  }

  /** For each event k, S₀ = Σᵢ c(i, k) × risk[i]. */
  totals(risk: Float64Array, out: Float64Array): Float64Array {
    const { timeline, ties } = this;
    const { late, strata } = this.sets;
    totalsFromEnd(timeline, risk, out);
    if (late) removeNotYetEntered([out], [], late.byEntry, strata, lateRowsOf(risk, late.byEntry));
    correctSumsFromEnd([out], [], ties, risk);
    return out;
  }

  /** For each column of increments and each position i, `risk[i] × Σₖ c(i, k) × increments[k]`. */
  overEvents(risk: Float64Array, increments: Float64Array[], out: Float64Array[]): Float64Array[] {
    const { timeline, ties } = this;
    const { late, strata } = this.sets;
    sumsFromStart(timeline, risk, increments, out);
    correctSumsFromStart(out, increments, ties, risk);
    if (late) removeMissedEvents(out, increments, late.byPosition, strata, risk);
    return out;
  }

  sharedAmongTies(values: Float64Array): Float64Array {
    return sharedAmongTies(values, this.ties);
  }
}
