import { cached } from '#common';
import type { Stratum } from '../kernels/running-sums.js';
import { countOnes, firstWhere, indicesOfOnes, scatter } from '../rows/columns.js';
import { memoryFor } from '../kernels/second-thread.js';
import { ascendingOrder } from '../kernels/sort.js';
import { TOLERANCE } from '../tolerances.js';
import type { SurvivalOutcome } from '../types.js';
import { lateEntries, type LateEntry } from './entries.js';

/**
 * Rows sorted by stratum, then time, with events before censorings. A "position" is an index into that order, so
 * the rows at risk at an event run from one position to the end of its stratum. Events are numbered in that order too.
 */
export interface RiskSets {
  /** The row at each position, and each row's position: scattering a long column is quicker than gathering it. */
  order: Int32Array;
  positions: Int32Array;
  /** By position. Times within rounding of each other are made equal. */
  time: Float64Array;
  status: Uint8Array;
  /** Two times are the same when they differ by no more than this. */
  timeTolerance: number;
  strata: Stratum[];
  /** By event. */
  eventPosition: Int32Array;
  /** Pairs of the first event and one past the last, for each time with several events. */
  tiedEvents: number[];
  /** Where rows enter late, those that have not entered yet must be taken away from each such run. */
  late?: LateEntry;
  /** Kept by `memberPositions`. */
  subgroups: Map<Uint8Array, Int32Array>;
}

/** Makes sorted times that are within rounding of each other equal, and returns how near that is. */
function mergeNearTies(time: Float64Array): number {
  let total = 0;
  let distinct = 0;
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
  return timeTolerance;
}

function scatterFlags(flags: Uint8Array, positions: Int32Array): Uint8Array {
  const result = new Uint8Array(memoryFor(positions.length, 1));
  for (let row = 0; row < result.length; row++) result[positions[row]] = flags[row];
  return result;
}

function positionsOf(order: Int32Array): Int32Array {
  const positions = new Int32Array(order.length);
  for (let i = 0; i < order.length; i++) positions[order[i]] = i;
  return positions;
}

/** Puts a stratum's events before the censorings of their time, and lists them from `event` on. It returns the next event. */
function listEvents(
  start: number,
  end: number,
  event: number,
  time: Float64Array,
  order: Int32Array,
  positions: Int32Array,
  status: Uint8Array,
  eventPosition: Int32Array,
  tiedEvents: number[],
): number {
  for (let first = start, next = first; first < end; first = next) {
    const firstTied = event;
    for (; next < end && time[next] === time[first]; next++) {
      if (!status[next]) continue;
      const position = first + event - firstTied;
      eventPosition[event++] = position;
      if (position === next) continue;
      const displaced = order[position];
      order[position] = order[next];
      order[next] = displaced;
      positions[order[position]] = position;
      positions[displaced] = next;
      status[next] = 0;
      status[position] = 1;
    }
    if (event - firstTied > 1) tiedEvents.push(firstTied, event);
  }
  return event;
}

/** A stable counting sort. It returns where each stratum starts. */
function groupByStratum(sorted: Pick<RiskSets, 'order' | 'time'>, strata: Int32Array): number[] {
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

function build(outcome: SurvivalOutcome, rowStrata: Int32Array | undefined): RiskSets {
  const order = ascendingOrder(outcome.time);
  let positions = positionsOf(order);
  const time = scatter(outcome.time, positions);
  const timeTolerance = mergeNearTies(time);
  const starts = rowStrata ? groupByStratum({ order, time }, rowStrata) : [0, order.length];
  if (rowStrata) positions = positionsOf(order);
  const status = scatterFlags(outcome.status, positions);

  const eventPosition = new Int32Array(countOnes(status));
  const strata: Stratum[] = [];
  const tiedEvents: number[] = [];
  for (let s = 0, event = 0; s + 1 < starts.length; s++) {
    const [start, end, firstEvent] = [starts[s], starts[s + 1], event];
    event = listEvents(start, end, firstEvent, time, order, positions, status, eventPosition, tiedEvents);
    strata.push({ start, end, firstEvent, endEvent: event });
  }
  const sets = {
    order,
    time,
    timeTolerance,
    positions,
    status,
    strata,
    eventPosition,
    tiedEvents,
    subgroups: new Map(),
  };
  return outcome.entry ? { ...sets, late: lateEntries(outcome.entry, outcome.time, sets, rowStrata) } : sets;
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
  const { firstEvent, endEvent } = sets.strata[stratum];
  return firstWhere(firstEvent, endEvent, (event) => sets.time[sets.eventPosition[event]] > time + sets.timeTolerance);
}

/** The positions of a subgroup's rows, ascending. */
export function memberPositions({ positions, subgroups }: RiskSets, members: Uint8Array): Int32Array {
  return cached(subgroups, members, () => indicesOfOnes(scatterFlags(members, positions)));
}

/** By row: the members who had their event by a time, and those still at risk then. */
export function membersAt(
  outcome: SurvivalOutcome,
  members: Uint8Array,
  until: number,
): { events: Uint8Array; atRisk: Uint8Array } {
  const sets = riskSetsOf(outcome);
  const { order, time, status, timeTolerance } = sets;
  const [events, atRisk] = [new Uint8Array(order.length), new Uint8Array(order.length)];
  for (const position of memberPositions(sets, members)) {
    events[order[position]] = status[position] & Number(time[position] <= until + timeTolerance);
    atRisk[order[position]] = Number(time[position] >= until - timeTolerance);
  }
  sets.late?.time.forEach((entry, k) => entry >= until && (atRisk[sets.late?.order[k] as number] = 0));
  return { events, atRisk };
}
