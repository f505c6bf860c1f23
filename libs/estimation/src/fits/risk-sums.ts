import { cached } from '#common';
import { lateRowsOf, removeMissedEvents, removeNotYetEntered } from '../kernels/late-entry.js';
import { scoreResiduals, sumsFromEnd, sumsFromStart, totalsFromEnd, type Fitted } from '../kernels/running-sums.js';
import type { Ties } from '../types.js';
import type { RiskSets } from './risk-sets.js';

/**
 * The running sums of a Cox model, each O(n). Row i counts c(i, k) times in the risk set of event k: 1 if it is at
 * risk and otherwise 0, except that under Efron's rule d tied events each count 1 − j/d in the j-th of their sets.
 * Ties and late entry are handled here alone, so the fit, the residuals and the baseline hazard cannot disagree about them.
 */
export class RiskSums {
  private readonly efron: boolean;
  /** The late rows of a fit's columns, which never change. */
  private readonly lateColumns = new Map<Float64Array[], Float64Array[]>();

  constructor(
    private readonly sets: RiskSets,
    ties: Ties,
  ) {
    this.efron = ties === 'efron';
  }

  /** For each event k, S₀ = Σᵢ c(i, k) × risk[i]. */
  totals(risk: Float64Array, out: Float64Array): Float64Array {
    const { strata, status, late } = this.sets;
    totalsFromEnd(strata, status, risk, out);
    if (late) removeNotYetEntered([[out], []], late.byEntry, strata, lateRowsOf([risk], late.byEntry)[0]);
    this.forEachTie((event, position, count) => {
      let leaving = 0;
      if (this.efron) for (let i = position; i < position + count; i++) leaving += risk[i] / count;
      for (let j = 1; j < count; j++) out[event + j] = out[event] - j * leaving;
    });
    return out;
  }

  /** For each column and event k, Z̄ = Σᵢ c(i, k) × risk[i] × column[i] / S₀. */
  means(risk: Float64Array, columns: Float64Array[], inverseTotals: Float64Array, out: Float64Array[]): void {
    const { strata, status, late } = this.sets;
    sumsFromEnd([columns, out], strata, status, risk, inverseTotals);
    if (late) {
      const own = cached(this.lateColumns, columns, () => lateRowsOf(columns, late.byEntry));
      removeNotYetEntered([out, own], late.byEntry, strata, lateRowsOf([risk], late.byEntry)[0], inverseTotals);
    }
    this.forEachTie((event, position, count) => {
      for (let c = 0; c < columns.length; c++) {
        const [column, means] = [columns[c], out[c]];
        const total = means[event] / inverseTotals[event];
        let leaving = 0;
        if (this.efron) for (let i = position; i < position + count; i++) leaving += (risk[i] * column[i]) / count;
        for (let j = 1; j < count; j++) means[event + j] = (total - j * leaving) * inverseTotals[event + j];
      }
    });
  }

  /** For each position i, `risk[i] × Σₖ c(i, k) × increments[k]`. */
  overEvents(risk: Float64Array, increments: Float64Array, out: Float64Array): Float64Array {
    const { strata, status, late } = this.sets;
    sumsFromStart(strata, status, risk, increments, out);
    this.addTiedEvents(risk, (k) => increments[k], out);
    if (late) removeMissedEvents([[out], []], late.byPosition, strata, risk, increments);
    return out;
  }

  /** Each row's term of the score, by position, given Z by position and Z̄ by event. */
  scoreResiduals(fitted: Fitted, columns: Float64Array[], means: Float64Array[]): Float64Array[] {
    const { strata, late } = this.sets;
    const residuals = scoreResiduals(strata, fitted, columns, means);
    if (late) removeMissedEvents([residuals, means], late.byPosition, strata, fitted.risk, fitted.hazard);
    residuals.forEach((residual, c) => {
      const [own, shared] = [means[c], this.sharedAmongTies(means[c])];
      this.addTiedEvents(fitted.risk, (k) => fitted.hazard[k] * own[k], residual);

      if (own === shared) return;
      this.forEachTie((event, position, count) => {
        for (let j = 0; j < count; j++) residual[position + j] += own[event + j] - shared[event + j];
      });
    });
    return residuals;
  }

  /** Values by event, where under Efron's rule tied events share their average. */
  sharedAmongTies(values: Float64Array): Float64Array {
    if (!this.efron || this.sets.tiedEvents.length === 0) return values;
    const shared = values.slice();
    this.forEachTie((event, _, count) => {
      let total = 0;
      for (let k = event; k < event + count; k++) total += values[k];
      for (let k = event; k < event + count; k++) shared[k] = total / count;
    });
    return shared;
  }

  /** A running sum reaches a tied event before the later ones of its time, at which it is also at risk. */
  private addTiedEvents(risk: Float64Array, increment: (event: number) => number, out: Float64Array): void {
    this.forEachTie((event, position, count) => {
      let missing = 0;
      if (this.efron) for (let j = 1; j < count; j++) missing -= (j / count) * increment(event + j);
      for (let j = count - 1; j >= 0; j--) {
        out[position + j] += risk[position + j] * missing;
        missing += increment(event + j);
      }
    });
  }

  private forEachTie(visit: (firstEvent: number, firstPosition: number, count: number) => void): void {
    const { tiedEvents, eventPosition } = this.sets;
    for (let t = 0; t < tiedEvents.length; t += 2)
      visit(tiedEvents[t], eventPosition[tiedEvents[t]], tiedEvents[t + 1] - tiedEvents[t]);
  }
}
