// When rows join the risk sets, for outcomes with late entry.
import { cached } from '#common';
import type { LateRows } from '../kernels/late-entry.js';
import type { Stratum } from '../kernels/running-sums.js';
import { ascending } from '../kernels/sort.js';
import { gather, gatherIndices, indicesOfOnes } from '../rows/columns.js';

/** Rows in order of entry: their positions, and when they enter. A row is at risk at a time that is more than that. */
export interface Entries {
  positions: Int32Array;
  time: Float64Array;
}

export interface LateEntry extends Entries {
  /** The rows themselves, in that order. */
  order: Int32Array;
  /** Those that miss an event, in two orders: each sum takes the one in which it writes to memory in sequence. */
  byEntry: LateRows;
  byPosition: LateRows;
  /** Kept by `memberEntries`. */
  subgroups: Map<Uint8Array, Entries>;
}

/** What is needed of the risk sets. */
interface Exits {
  strata: Stratum[];
  time: Float64Array;
  eventPosition: Int32Array;
  positions: Int32Array;
  timeTolerance: number;
}

function missingEvents(entries: Entries, exits: Exits, strataByEntry?: Int32Array): LateRows {
  const { strata, time, eventPosition } = exits;
  const n = entries.time.length;
  const [positions, lastMissed] = [new Int32Array(n), new Int32Array(n)];
  const next = Int32Array.from(strata, ({ firstEvent }) => firstEvent);
  let count = 0;
  for (let k = 0; k < n; k++) {
    const s = strataByEntry ? strataByEntry[k] : 0;
    const { firstEvent, endEvent } = strata[s];
    while (next[s] < endEvent && time[eventPosition[next[s]]] <= entries.time[k]) next[s]++;
    if (next[s] === firstEvent) continue;
    positions[count] = entries.positions[k];
    lastMissed[count++] = next[s] - 1;
  }
  return [positions.subarray(0, count), lastMissed.subarray(0, count)];
}

function sortedByPosition([positions, lastMissed]: LateRows, n: number): LateRows {
  const [isLate, missedAt] = [new Uint8Array(n), new Int32Array(n)];
  for (let m = 0; m < positions.length; m++) {
    isLate[positions[m]] = 1;
    missedAt[positions[m]] = lastMissed[m];
  }
  const late = indicesOfOnes(isLate);
  return [late, gatherIndices(missedAt, late)];
}

export function lateEntries(starts: Float64Array, stops: Float64Array, exits: Exits, strata?: Int32Array): LateEntry {
  const { timeTolerance } = exits;
  // An entry within rounding of an event is not before it, and every row is at risk at its own end.
  const rounded = new Float64Array(starts.length);
  for (let row = 0; row < rounded.length; row++) {
    rounded[row] = Math.max(0, Math.min(starts[row] + timeTolerance, stops[row] - 4 * timeTolerance));
  }
  const { order, values: time } = ascending(rounded);
  const entries = { positions: gatherIndices(exits.positions, order), time };
  const byEntry = missingEvents(entries, exits, strata && gatherIndices(strata, order));
  return { ...entries, order, byEntry, byPosition: sortedByPosition(byEntry, order.length), subgroups: new Map() };
}

/** The entries of a subgroup's rows. */
export function memberEntries({ order, positions, time, subgroups }: LateEntry, members: Uint8Array): Entries {
  return cached(subgroups, members, () => {
    const flags = new Uint8Array(order.length);
    for (let k = 0; k < order.length; k++) flags[k] = members[order[k]];
    const own = indicesOfOnes(flags);
    return { positions: gatherIndices(positions, own), time: gather(time, own) };
  });
}
