import { eventTimes, riskSetsOf } from '../fits/risk-sets.js';
import type { SurvivalOutcome } from '../types.js';

/** One stratum's times, ascending: of all its rows, of its events, and of its competing events. */
export interface FollowUp {
  times: Float64Array;
  events: Float64Array;
  competing?: Float64Array;
}

export function followUpOf(outcome: SurvivalOutcome, strata?: Int32Array): FollowUp[] {
  const { competing } = outcome;
  const sets = riskSetsOf(outcome, strata);
  const { order, time } = sets;
  return sets.strata.map(({ start, end, firstEvent, endEvent }) => {
    const times = time.subarray(start, end);
    return {
      times,
      events: eventTimes(sets).subarray(firstEvent, endEvent),
      competing: competing && times.filter((_, k) => competing[order[start + k]]),
    };
  });
}
