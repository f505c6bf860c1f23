import { cached } from '#common';
import { lateRowsOf, removeMissedEvents, removeNotYetEntered } from '../kernels/late-entry.js';
import {
  scoreResiduals,
  sumsFromEnd,
  sumsFromStart,
  totalsFromEnd,
  type Fitted,
  type Timeline,
} from '../kernels/running-sums.js';
import {
  correctSumsFromEnd,
  correctSumsFromStart,
  measureFromAverage,
  sharedAmongTies,
  type TiedEvents,
} from '../kernels/ties.js';
import type { Ties } from '../types.js';
import type { RiskSets } from './risk-sets.js';

/**
 * The running sums of a Cox model, each O(n). Row i counts c(i, k) times in the risk set of event k: 1 if it is at
 * risk and otherwise 0, except that under Efron's rule d tied events each count 1 − j/d in the j-th of their sets.
 * Ties and late entry are handled here alone, so the fit, the residuals and the baseline hazard cannot disagree about them.
 */
export class RiskSums {
  private readonly timeline: Timeline;
  private readonly ties: TiedEvents;
  private readonly late: RiskSets['late'];
  /** The late rows of a fit's columns, which never change. */
  private readonly lateColumns = new Map<Float64Array[], Float64Array[]>();

  constructor({ strata, eventPosition, tiedEvents, late }: RiskSets, ties: Ties) {
    this.timeline = { strata, eventPosition };
    this.ties = { runs: tiedEvents, isEfron: ties === 'efron' };
    this.late = late;
  }

  /** For each event k, S₀ = Σᵢ c(i, k) × risk[i]. */
  totals(risk: Float64Array, out: Float64Array): Float64Array {
    const { timeline, ties, late } = this;
    totalsFromEnd(timeline, risk, out);
    if (late) removeNotYetEntered([[out], []], late.byEntry, timeline.strata, lateRowsOf(risk, late.byEntry));
    correctSumsFromEnd([[out], []], ties, risk);
    return out;
  }

  /** For each column and event k, Z̄ = Σᵢ c(i, k) × risk[i] × column[i] / S₀. */
  means(risk: Float64Array, columns: Float64Array[], inverseTotals: Float64Array, out: Float64Array[]): void {
    const { timeline, ties, late } = this;
    sumsFromEnd([columns, out], timeline, risk, inverseTotals);
    if (late) {
      const own = cached(this.lateColumns, columns, () => columns.map((column) => lateRowsOf(column, late.byEntry)));
      removeNotYetEntered([out, own], late.byEntry, timeline.strata, lateRowsOf(risk, late.byEntry), inverseTotals);
    }
    correctSumsFromEnd([out, columns], ties, risk, inverseTotals);
  }

  /** For each column of increments and each position i, `risk[i] × Σₖ c(i, k) × increments[k]`. */
  overEvents(risk: Float64Array, increments: Float64Array[], out: Float64Array[]): Float64Array[] {
    const { timeline, ties, late } = this;
    sumsFromStart(out, increments, timeline, risk);
    correctSumsFromStart([out, increments], ties, risk);
    if (late) removeMissedEvents([out, increments], late.byPosition, timeline.strata, risk);
    return out;
  }

  /** Each row's term of the score, by position, given Z by position and Z̄ by event. */
  scoreResiduals(fitted: Fitted, columns: Float64Array[], means: Float64Array[]): Float64Array[] {
    const { timeline, ties, late } = this;
    const residuals = scoreResiduals(timeline, fitted, columns, means);
    correctSumsFromStart([residuals, means], ties, fitted.risk, fitted.hazard);
    measureFromAverage([residuals, means], ties);
    if (late) removeMissedEvents([residuals, means], late.byPosition, timeline.strata, fitted.risk, fitted.hazard);
    return residuals;
  }

  sharedAmongTies(values: Float64Array): Float64Array {
    return sharedAmongTies(values, this.ties);
  }
}
