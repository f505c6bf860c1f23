// The running sums of a Cox model over rows sorted by time, as if no events were tied; `RiskSums` corrects for ties.
import { firstWhere } from '../rows/columns.js';
import { BLOCK, Workspace } from './workspace.js';

/** The positions and the events of one stratum. */
export interface Stratum {
  start: number;
  end: number;
  firstEvent: number;
  endEvent: number;
}

export interface Timeline {
  strata: Stratum[];
  /** By event. */
  eventPosition: Int32Array;
}

const [POSITIONS, ONES, RISK, FACTOR, MARTINGALE, COLUMN, BY_EVENT, PLACED, SUMS, SLOTS] = [
  0, 1, 2, 3, 4, 5, 6, 7, 8, 9,
];

const firstEventFrom = ({ eventPosition }: Timeline, position: number, low = 0, high = eventPosition.length): number =>
  firstWhere(Math.max(low, 0), Math.min(high, eventPosition.length), (k) => eventPosition[k] >= position);

const stratumAt = ({ strata }: Timeline, position: number): number =>
  firstWhere(0, strata.length, (s) => strata[s].end > position);

/** Goes through the positions a block at a time, forwards or backwards, with the events among them. */
class Sweep {
  private readonly block = new Workspace(SLOTS);

  private readonly length: number;
  private start: number;
  private end: number;
  private firstEvent: number;
  private endEvent: number;
  private strata: Stratum[] = [];

  constructor(
    private readonly timeline: Timeline,
    private readonly direction: 1 | -1,
    /** Each running sum where the last block left it, or where it starts. */
    private readonly totals: number[] = [],
  ) {
    this.length = timeline.strata[timeline.strata.length - 1].end;
    this.start = this.end = direction > 0 ? 0 : this.length;
    this.firstEvent = this.endEvent = firstEventFrom(timeline, this.start);
    this.block.at(0, Math.min(BLOCK, this.length)).fill(ONES, 1);
  }

  next(): boolean {
    const { timeline, direction } = this;
    const start = direction > 0 ? this.end : Math.max(0, this.start - BLOCK);
    const end = direction > 0 ? Math.min(this.length, this.end + BLOCK) : this.start;
    if (start === end) return false;
    [this.start, this.end] = [start, end];
    const { firstEvent, endEvent } = this;
    this.firstEvent = direction > 0 ? endEvent : firstEventFrom(timeline, start, firstEvent - BLOCK, firstEvent);
    this.endEvent = direction > 0 ? firstEventFrom(timeline, end, endEvent, endEvent + BLOCK) : firstEvent;
    this.strata = timeline.strata.slice(stratumAt(timeline, start), stratumAt(timeline, end - 1) + 1);
    if (direction < 0) this.strata.reverse();
    this.events.loadIndices(POSITIONS, timeline.eventPosition);
    return true;
  }

  get rows(): Workspace {
    return this.block.at(this.start, this.end);
  }

  get events(): Workspace {
    return this.block.at(this.firstEvent, this.endEvent);
  }

  /** Continues one of the sweep's running sums, that of `a × b`, into SUMS. It starts again in each stratum. */
  accumulate(which: number, a: number, b: number): void {
    const { rows, direction, totals } = this;
    for (const { start, end } of this.strata) {
      const [from, to] = [Math.max(start, this.start), Math.min(end, this.end)];
      const isNew = direction > 0 ? from === start && from > 0 : to === end && to < this.length;
      if (from < to) totals[which] = rows.accumulate(SUMS, a, b, from, to, direction, isNew ? 0 : (totals[which] ?? 0));
    }
  }

  /** Copies SUMS at the events' positions into BY_EVENT. */
  pickSums(): void {
    this.events.pick(BY_EVENT, SUMS, POSITIONS, this.start);
  }

  /** Loads a column that goes by event into the events' positions of a slot. */
  loadAtEvents(slot: number, column: Float64Array): void {
    this.events.load(BY_EVENT, column);
    this.events.place(slot, BY_EVENT, POSITIONS, this.start);
  }
}

/** For each event, the sum of `risk` from its position on. */
export function totalsFromEnd(timeline: Timeline, risk: Float64Array, out: Float64Array): void {
  const sweep = new Sweep(timeline, -1);
  while (sweep.next()) {
    sweep.rows.load(RISK, risk);
    sweep.accumulate(0, RISK, ONES);
    sweep.pickSums();
    sweep.events.store(BY_EVENT, out);
  }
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
  const sweep = new Sweep(timeline, -1, totals);
  while (sweep.next()) {
    sweep.rows.load(RISK, risk);
    sweep.events.load(FACTOR, scale);
    for (let j = 0; j < columns.length; j++) {
      sweep.rows.load(COLUMN, columns[j]);
      sweep.accumulate(j, RISK, COLUMN);
      sweep.pickSums();
      sweep.events.multiply(BY_EVENT, BY_EVENT, FACTOR);
      sweep.events.store(BY_EVENT, out[j]);
    }
  }
}

/** For each column of increments and each position, its `risk` times their sum over the events up to it. */
export function sumsFromStart(
  timeline: Timeline,
  risk: Float64Array,
  increments: Float64Array[],
  out: Float64Array[],
): void {
  const sweep = new Sweep(timeline, 1);
  while (sweep.next()) {
    sweep.rows.load(RISK, risk);
    sweep.rows.fill(PLACED, 0);
    for (let j = 0; j < out.length; j++) {
      sweep.loadAtEvents(PLACED, increments[j]);
      sweep.accumulate(j, PLACED, ONES);
      sweep.rows.multiply(SUMS, SUMS, RISK);
      sweep.rows.store(SUMS, out[j]);
    }
  }
}

/** By position, and `hazard` by event. */
export interface Fitted {
  risk: Float64Array;
  martingale: Float64Array;
  hazard: Float64Array;
}

/**
 * Turns each Z into Z × martingale + risk × Σ hazard Z̄ over the events so far, less Z̄ at the row's own event. `totals` are
 * those sums over any earlier events of the first stratum, and become those of the last.
 */
export function writeResiduals(
  timeline: Timeline,
  { risk, martingale, hazard }: Fitted,
  means: Float64Array[],
  totals: number[],
  columns: Float64Array[],
): void {
  const sweep = new Sweep(timeline, 1, totals);
  while (sweep.next()) {
    sweep.rows.load(RISK, risk);
    sweep.rows.load(MARTINGALE, martingale);
    sweep.rows.fill(FACTOR, 0);
    sweep.rows.fill(PLACED, 0);
    sweep.loadAtEvents(FACTOR, hazard);
    for (let j = 0; j < columns.length; j++) {
      sweep.loadAtEvents(PLACED, means[j]);
      sweep.accumulate(j, PLACED, FACTOR);
      const { rows } = sweep;
      rows.multiply(SUMS, SUMS, RISK);
      rows.load(COLUMN, columns[j]);
      rows.multiply(COLUMN, COLUMN, MARTINGALE);
      rows.addScaled(COLUMN, SUMS, 1);
      rows.addScaled(COLUMN, PLACED, -1);
      rows.store(COLUMN, columns[j]);
    }
  }
}
