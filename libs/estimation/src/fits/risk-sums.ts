import type { Ties } from '../types.js';
import type { RiskSets } from './risk-sets.js';

/**
 * The running sums of a Cox model, each O(n). Row i counts c(i, k) times in the risk set of event k: 1 if it is at
 * risk and otherwise 0, except that under Efron's rule d tied events each count 1 − j/d in the j-th of their sets.
 * That exception lives here alone, so the fit, the residuals and the baseline hazard cannot disagree about it.
 */
export class RiskSums {
  private readonly ties: number[];
  private readonly running: Float64Array;

  constructor(
    readonly sets: RiskSets,
    ties: Ties,
  ) {
    this.ties = ties === 'efron' ? sets.tiedEvents : [];
    this.running = new Float64Array(sets.order.length + 1);
  }

  /** For each event k, `scale[k] × Σᵢ c(i, k) × risk[i] × values[i]`. */
  overRiskSets(risk: Float64Array, values: Float64Array, scale: Float64Array, out: Float64Array): Float64Array {
    const { positionStart, firstAtRisk } = this.sets;
    const { running, ties } = this;
    for (let s = 0; s + 1 < positionStart.length; s++) {
      const start = positionStart[s];
      let total = 0;
      for (let i = positionStart[s + 1] - 1; i >= start; i--) running[i] = total += risk[i] * values[i];
    }
    for (let k = 0; k < out.length; k++) out[k] = running[firstAtRisk[k]] * scale[k];
    for (let t = 0; t < ties.length; t += 2) {
      const count = ties[t + 1] - ties[t];
      const first = firstAtRisk[ties[t]];
      let tied = 0;
      for (let i = first; i < first + count; i++) tied += risk[i] * values[i];
      for (let j = 1; j < count; j++) out[ties[t] + j] -= (j / count) * tied * scale[ties[t] + j];
    }
    return out;
  }

  /** For each position i, `risk[i] × Σₖ c(i, k) × increments[k] × values[k]`. */
  overEvents(risk: Float64Array, increments: Float64Array, values: Float64Array, out: Float64Array): Float64Array {
    const { eventStart, eventsReached, firstAtRisk } = this.sets;
    const { running, ties } = this;
    running[0] = 0;
    for (let s = 0; s + 1 < eventStart.length; s++) {
      const end = eventStart[s + 1];
      let total = 0;
      for (let k = eventStart[s]; k < end; k++) running[k + 1] = total += increments[k] * values[k];
    }
    for (let i = 0; i < out.length; i++) out[i] = risk[i] * running[eventsReached[i]];
    for (let t = 0; t < ties.length; t += 2) {
      const count = ties[t + 1] - ties[t];
      const first = firstAtRisk[ties[t]];
      let missed = 0;
      for (let j = 1; j < count; j++) missed += (j / count) * increments[ties[t] + j] * values[ties[t] + j];
      for (let i = first; i < first + count; i++) out[i] -= risk[i] * missed;
    }
    return out;
  }

  /** Values by event, where under Efron's rule tied events share their average. */
  sharedAmongTies(values: Float64Array): Float64Array {
    const { ties } = this;
    const shared = ties.length > 0 ? values.slice() : values;
    for (let t = 0; t < ties.length; t += 2) {
      let total = 0;
      for (let k = ties[t]; k < ties[t + 1]; k++) total += values[k];
      for (let k = ties[t]; k < ties[t + 1]; k++) shared[k] = total / (ties[t + 1] - ties[t]);
    }
    return shared;
  }
}
