import { gather } from '../rows/columns.js';
import { ascendingOrder } from '../kernels/sort.js';
import { TOLERANCE } from '../tolerances.js';
import type { SurvivalOutcome } from '../types.js';

/**
 * Rows sorted by stratum, then time, with events before censorings. A "position" is an index into that order, so
 * the rows at risk at an event run from one position to the end of its stratum. Events are numbered in that order too.
 */
export interface RiskSets {
  /** The row at each position. */
  order: Int32Array;
  /** By position. Times that differ only by rounding error are made equal. */
  time: Float64Array;
  status: Uint8Array;
  /** Two times are the same when they differ by no more than this. */
  timeTolerance: number;
  /** Stratum s holds the positions from `positionStart[s]` and the events from `eventStart[s]`, up to the next. */
  positionStart: number[];
  eventStart: number[];
  /** By event: its position, and the first position at risk. */
  eventPosition: Int32Array;
  firstAtRisk: Int32Array;
  /** By position: one more than the number of its stratum's last event up to its time, or 0 if there is none. */
  eventsReached: Int32Array;
  /** Pairs of the first event and one past the last, for each time with several events. */
  tiedEvents: number[];
}

interface SortedTimes {
  order: Int32Array;
  time: Float64Array;
  timeTolerance: number;
}

function sortTimes(outcome: SurvivalOutcome): SortedTimes {
  const order = ascendingOrder(outcome.time);
  const time = gather(outcome.time, order);
  let [total, distinct] = [0, 0];
  for (let i = 0; i < time.length; i++) {
    if (i > 0 && time[i] === time[i - 1]) continue;
    total += time[i];
    distinct += 1;
  }
  const timeTolerance = (TOLERANCE.tiedTimes * total) / distinct;
  for (let i = 1, previous = time[0]; i < time.length; i++) {
    const original = time[i];
    if (original - previous <= timeTolerance) time[i] = time[i - 1];
    previous = original;
  }
  return { order, time, timeTolerance };
}

/** A stable counting sort. It returns where each stratum starts. */
function groupByStratum(sorted: SortedTimes, strata: Int32Array): number[] {
  const starts = [0];
  for (let i = 0; i < strata.length; i++) {
    while (starts.length < strata[i] + 2) starts.push(0);
    starts[strata[i] + 1] += 1;
  }
  for (let s = 1; s < starts.length; s++) starts[s] += starts[s - 1];
  const next = starts.slice();
  const [order, time] = [sorted.order.slice(), sorted.time.slice()];
  for (let i = 0; i < order.length; i++) {
    const position = next[strata[order[i]]]++;
    sorted.order[position] = order[i];
    sorted.time[position] = time[i];
  }
  return starts;
}

function build(outcome: SurvivalOutcome, strata: Int32Array | undefined): RiskSets {
  const sorted = sortTimes(outcome);
  const { order, time } = sorted;
  const n = order.length;
  const positionStart = strata ? groupByStratum(sorted, strata) : [0, n];
  const status = new Uint8Array(n);
  let eventCount = 0;
  for (let i = 0; i < n; i++) eventCount += status[i] = outcome.status[order[i]];

  const eventPosition = new Int32Array(eventCount);
  const firstAtRisk = new Int32Array(eventCount);
  const eventsReached = new Int32Array(n);
  const eventStart = [0];
  const tiedEvents: number[] = [];
  let event = 0;
  for (let s = 0; s + 1 < positionStart.length; s++) {
    const stratumEnd = positionStart[s + 1];
    for (let first = positionStart[s], end = first; first < stratumEnd; first = end) {
      const firstEvent = event;
      for (; end < stratumEnd && time[end] === time[first]; end++) {
        if (!status[end]) continue;
        const position = first + event - firstEvent;
        const displaced = order[position];
        order[position] = order[end];
        order[end] = displaced;
        status[end] = 0;
        status[position] = 1;
        eventPosition[event] = position;
        firstAtRisk[event++] = first;
      }
      if (event - firstEvent > 1) tiedEvents.push(firstEvent, event);
      if (event > eventStart[s]) for (let i = first; i < end; i++) eventsReached[i] = event;
    }
    eventStart.push(event);
  }
  return { ...sorted, status, positionStart, eventStart, eventPosition, firstAtRisk, eventsReached, tiedEvents };
}

const unstratified = new WeakMap<SurvivalOutcome, RiskSets>();

/** Every unstratified fit and curve on one outcome shares one sort. */
export function riskSetsOf(outcome: SurvivalOutcome, strata?: Int32Array): RiskSets {
  if (strata) return build(outcome, strata);
  const sets = unstratified.get(outcome) ?? build(outcome, undefined);
  unstratified.set(outcome, sets);
  return sets;
}

/** One past the last event of a stratum that happens by `time`. */
export function eventsBy(sets: RiskSets, time: number, stratum = 0): number {
  let [low, high] = [sets.eventStart[stratum], sets.eventStart[stratum + 1]];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sets.time[sets.eventPosition[middle]] <= time + sets.timeTolerance) low = middle + 1;
    else high = middle;
  }
  return low;
}
