import { cached } from '#common';
import { firstEventFrom, type Stratum } from '../kernels/running-sums.js';
import { firstWhere, gather, indicesOfOnes } from '../rows/columns.js';
import { ascending } from '../kernels/sort.js';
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
  /** For each time with several events: the first event, its position, and their number. */
  tiedEvents: Int32Array;
  /** Where rows enter late, those that have not entered yet must be taken away from each such run. */
  late?: LateEntry;
  /** Kept by `memberPositions`. */
  subgroups: Map<Uint8Array, Int32Array>;
  /** Kept by `eventTimes`. */
  eventTime?: Float64Array;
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
  const result = new Uint8Array(positions.length);
  for (let row = 0; row < result.length; row++) result[positions[row]] = flags[row];
  return result;
}

function positionsOf(order: Int32Array): Int32Array {
  const positions = new Int32Array(order.length);
  for (let i = 0; i < order.length; i++) positions[order[i]] = i;
  return positions;
}

/** Puts a stratum's events before the censorings of their time, and notes the position and number of tied events. */
function putEventsFirst(
  start: number,
  end: number,
  time: Float64Array,
  order: Int32Array,
  positions: Int32Array,
  status: Uint8Array,
  ties: number[],
): void {
  for (let first = start; first < end - 1; first++) {
    if (time[first + 1] !== time[first]) continue;
    let position = first,
      next = first;
    for (; next < end && time[next] === time[first]; next++) {
      if (!status[next]) continue;
      const displaced = order[position];
      order[position] = order[next];
      order[next] = displaced;
      positions[order[position]] = position;
      positions[displaced] = next;
      status[next] = 0;
      status[position++] = 1;
    }
    if (position - first > 1) ties.push(first, position - first);
    first = next - 1;
  }
}

function listTies(ties: number[], eventPosition: Int32Array): Int32Array {
  const runs = new Int32Array(1.5 * ties.length);
  for (let t = 0, event = 0; t < ties.length / 2; t++) {
    while (eventPosition[event] < ties[2 * t]) event++;
    runs[3 * t] = event;
    runs[3 * t + 1] = ties[2 * t];
    runs[3 * t + 2] = ties[2 * t + 1];
  }
  return runs;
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

function build(outcome: SurvivalOutcome, rowStrata?: Int32Array): RiskSets {
  const { order, values: time } = ascending(outcome.time);
  const timeTolerance = mergeNearTies(time);
  const starts = rowStrata ? groupByStratum({ order, time }, rowStrata) : [0, order.length];
  const positions = positionsOf(order);
  const status = scatterFlags(outcome.status, positions);

  const ties: number[] = [];
  for (let s = 1; s < starts.length; s++)
    putEventsFirst(starts[s - 1], starts[s], time, order, positions, status, ties);
  const eventPosition = indicesOfOnes(status);
  const events = starts.map((start) => firstEventFrom(eventPosition, start));
  const strata = starts
    .slice(1)
    .map((end, s) => ({ start: starts[s], end, firstEvent: events[s], endEvent: events[s + 1] }));
  const tiedEvents = listTies(ties, eventPosition);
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
  const sets = unstratified.get(outcome) ?? build(outcome);
  unstratified.set(outcome, sets);
  return sets;
}

/** One past the last event of a stratum that happens by `time`. */
export function eventsBy(sets: RiskSets, time: number, stratum = 0): number {
  const { firstEvent, endEvent } = sets.strata[stratum];
  return firstWhere(firstEvent, endEvent, (event) => sets.time[sets.eventPosition[event]] > time + sets.timeTolerance);
}

export const eventTimes = (sets: RiskSets): Float64Array => (sets.eventTime ??= gather(sets.time, sets.eventPosition));

/** The positions of a subgroup's rows, ascending. */
export function memberPositions({ positions, subgroups }: RiskSets, members: Uint8Array): Int32Array {
  return cached(subgroups, members, () => indicesOfOnes(scatterFlags(members, positions)));
}

const anyCauses = new WeakMap<SurvivalOutcome, SurvivalOutcome>();

/** The outcome in which a competing event counts as an event too. */
export function anyCause(outcome: SurvivalOutcome): SurvivalOutcome {
  const { competing, status } = outcome;
  if (!competing) return outcome;
  const merged = anyCauses.get(outcome) ?? { ...outcome, status: status.map((event, row) => event | competing[row]) };
  anyCauses.set(outcome, merged);
  return merged;
}

/** By row: the members who had their event by a time, those who had a competing one, and those still at risk then. */
export function membersAt(
  outcome: SurvivalOutcome,
  members: Uint8Array,
  until: number,
): { events: Uint8Array; competing?: Uint8Array; atRisk: Uint8Array } {
  const sets = riskSetsOf(outcome);
  const { order, time, timeTolerance } = sets;
  const ended = new Uint8Array(order.length);
  const atRisk = new Uint8Array(order.length);
  for (const position of memberPositions(sets, members)) {
    ended[order[position]] = Number(time[position] <= until + timeTolerance);
    atRisk[order[position]] = Number(time[position] >= until - timeTolerance);
  }
  sets.late?.time.forEach((entry, k) => entry >= until && (atRisk[sets.late?.order[k] as number] = 0));
  const byThen = (flags: Uint8Array): Uint8Array => flags.map((flag, row) => flag & ended[row]);
  return { events: byThen(outcome.status), ...(outcome.competing && { competing: byThen(outcome.competing) }), atRisk };
}
