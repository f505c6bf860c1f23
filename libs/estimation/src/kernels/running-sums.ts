// The running sums of a Cox model over rows sorted by time, as if no events were tied; `RiskSums` corrects for ties.
import { firstWhere } from '../rows/columns.js';
import { BLOCK } from './memory.js';
import { Workspace, type RunningSum } from './workspace.js';

/** The positions and the events of one stratum. */
export interface Stratum {
  start: number;
  end: number;
  firstEvent: number;
  endEvent: number;
}

/** Each part is of one stratum, and counts from the block's own first position and event. */
interface Block extends Stratum {
  /** `opens` and `closes` say that its stratum starts or ends with it. */
  parts: (Stratum & { opens: boolean; closes: boolean })[];
}

/** Some positions and their events, counted from the first of each. */
export interface Timeline {
  status: Uint8Array;
  blocks: Block[];
}

export const firstEventFrom = (eventPosition: Int32Array, position: number): number =>
  firstWhere(0, eventPosition.length, (k) => eventPosition[k] >= position);

export function timelineOf(
  { strata, status, eventPosition }: { strata: Stratum[]; status: Uint8Array; eventPosition: Int32Array },
  first = 0,
  last = status.length,
): Timeline {
  const origin = firstEventFrom(eventPosition, first);
  const blocks: Block[] = [];
  for (let start = first, firstEvent = origin; start < last; start += BLOCK) {
    const end = Math.min(start + BLOCK, last);
    const endEvent = firstEventFrom(eventPosition, end);
    const parts = strata
      .slice(
        firstWhere(0, strata.length, (s) => strata[s].end > start),
        firstWhere(0, strata.length, (s) => strata[s].start >= end),
      )
      .filter((stratum) => stratum.start < stratum.end)
      .map((stratum) => ({
        start: Math.max(stratum.start, start) - start,
        end: Math.min(stratum.end, end) - start,
        firstEvent: Math.max(stratum.firstEvent, firstEvent) - firstEvent,
        endEvent: Math.min(stratum.endEvent, endEvent) - firstEvent,
        opens: stratum.start >= start,
        closes: stratum.end <= end,
      }));
    blocks.push({
      start: start - first,
      end: end - first,
      firstEvent: firstEvent - origin,
      endEvent: endEvent - origin,
      parts,
    });
    firstEvent = endEvent;
  }
  return { status: status.subarray(first, last), blocks };
}

/** simd.wat fixes the order of the slots that go by row, and of those that go by event. A pair takes two. */
const [STATUS, RISK, ROW_PAIR, EXPECTED, FACTOR, EVENT_PAIR, SLOTS] = [0, 1, 2, 4, 5, 6, 8];

/** What one running sum reads and writes. Its lists are taken two columns at a time. An absent column counts as ones. */
interface Sweep {
  loop: RunningSum;
  risk: Float64Array;
  expected?: Float64Array;
  /** By event. */
  factor?: Float64Array;
  byRow?: Float64Array[];
  byEvent?: Float64Array[];
  /** By event when going backwards, and otherwise by row. */
  out: Float64Array[];
}

/** `totals` are the sums where an earlier sweep left them. They start again in each stratum. */
function sweep({ status, blocks }: Timeline, work: Sweep, totals: number[] = []): void {
  const { loop, risk, expected, factor, byRow, byEvent, out } = work;
  const isBackwards = loop === 'sumBackwards';
  const slots = [RISK, STATUS, loop === 'sumForwards' ? EVENT_PAIR : FACTOR];
  const outSlot = isBackwards ? EVENT_PAIR : ROW_PAIR;
  const space = new Workspace(SLOTS, 1, 2, byRow?.[0]);
  if (isBackwards && !byRow) {
    space.at(0, Math.min(BLOCK, status.length));
    for (const slot of [ROW_PAIR, ROW_PAIR + 1, FACTOR]) space.fill(slot, 1);
  }
  for (let b = 0; b < blocks.length; b++) {
    const { start, end, firstEvent, endEvent, parts } = blocks[isBackwards ? blocks.length - 1 - b : b];
    space.at(start, end).loadFlags(STATUS, status);
    space.load(RISK, risk);
    if (expected) space.load(EXPECTED, expected);
    if (factor) space.at(firstEvent, endEvent).load(FACTOR, factor);
    for (let j = 0; j < out.length; j += 2) {
      if (byRow) {
        space.at(start, end).refer(ROW_PAIR, byRow[j]);
        space.refer(ROW_PAIR + 1, byRow[j + 1]);
      }
      if (byEvent) {
        space.at(firstEvent, endEvent).load(EVENT_PAIR, byEvent[j]);
        space.load(EVENT_PAIR + 1, byEvent[j + 1]);
      }
      for (let k = 0; k < parts.length; k++) {
        const part = parts[isBackwards ? parts.length - 1 - k : k];
        if (isBackwards ? part.closes : part.opens) totals[j] = totals[j + 1] = 0;
        const event = isBackwards ? part.endEvent - 1 : part.firstEvent;
        space.runningSum(loop, slots, part.start, part.end - part.start, event, totals, j);
      }
      space.at(isBackwards ? firstEvent : start, isBackwards ? endEvent : end).store(outSlot, out[j]);
      if (j + 1 < out.length) space.store(outSlot + 1, out[j + 1]);
    }
  }
}

/** For each event, the sum of `risk` from its position on. */
export function totalsFromEnd(timeline: Timeline, risk: Float64Array, out: Float64Array): void {
  sweep(timeline, { loop: 'sumBackwards', risk, out: [out] });
}

/**
 * For each column and event k, `scale[k]` times the sum of `risk × column` from the event's position on. `totals` are those
 * sums over any later rows of the last stratum, and become those of the first.
 */
export function sumsFromEnd(
  timeline: Timeline,
  { risk, columns, scale }: { risk: Float64Array; columns: Float64Array[]; scale: Float64Array },
  totals: number[],
  out: Float64Array[],
): void {
  sweep(timeline, { loop: 'sumBackwards', risk, factor: scale, byRow: columns, out }, totals);
}

/** For each column of increments and each position, its `risk` times their sum over the events up to it. */
export function sumsFromStart(
  timeline: Timeline,
  risk: Float64Array,
  increments: Float64Array[],
  out: Float64Array[],
): void {
  sweep(timeline, { loop: 'sumForwards', risk, byEvent: increments, out });
}

/** By position, and `hazard` by event. */
export interface Fitted {
  risk: Float64Array;
  expected: Float64Array;
  hazard: Float64Array;
}

/**
 * Turns each Z into Z − Z̄ at the row's own event, less Z × expected, plus risk × Σ hazard Z̄ over the events so far. `totals`
 * are those sums over any earlier events of the first stratum, and become those of the last.
 */
export function writeResiduals(
  timeline: Timeline,
  { risk, expected, hazard }: Fitted,
  means: Float64Array[],
  totals: number[],
  columns: Float64Array[],
): void {
  const work = { risk, expected, factor: hazard, byRow: columns, byEvent: means, out: columns };
  sweep(timeline, { loop: 'scoreResiduals', ...work }, totals);
}
