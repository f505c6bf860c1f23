// The running sums of a Cox model over rows sorted by time, as if no events were tied; `RiskSums` corrects for ties.
import { firstWhere, sum } from '../rows/columns.js';
import { byColumns, divided } from './second-thread.js';
import { newColumn } from './shared-memory.js';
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

/** Some positions: the first, and one past the last. */
type Span = [number, number];

const allOf = ({ strata }: Timeline): Span => [0, strata[strata.length - 1].end];

const firstEventFrom = ({ eventPosition }: Timeline, position: number, low = 0, high = eventPosition.length): number =>
  firstWhere(Math.max(low, 0), Math.min(high, eventPosition.length), (k) => eventPosition[k] >= position);

const stratumAt = ({ strata }: Timeline, position: number): number =>
  firstWhere(0, strata.length, (s) => strata[s].end > position);

/** Goes through the positions a block at a time, forwards or backwards, with the events among them. */
class Sweep {
  private readonly block = new Workspace(SLOTS);

  private start: number;
  private end: number;
  private firstEvent: number;
  private endEvent: number;
  private strata: Stratum[] = [];

  constructor(
    private readonly timeline: Timeline,
    private readonly direction: 1 | -1,
    private readonly span = allOf(timeline),
    /** Each running sum where the last block left it. */
    private readonly totals: number[] = [],
  ) {
    this.start = this.end = span[direction > 0 ? 0 : 1];
    this.firstEvent = this.endEvent = firstEventFrom(timeline, this.start);
    this.block.at(0, Math.min(BLOCK, span[1])).fill(ONES, 1);
  }

  next(): boolean {
    const { timeline, direction, span } = this;
    const start = direction > 0 ? this.end : Math.max(span[0], this.start - BLOCK);
    const end = direction > 0 ? Math.min(span[1], this.end + BLOCK) : this.start;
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
      const isNew = direction > 0 ? from === start : to === end;
      if (from < to) totals[which] = rows.accumulate(SUMS, a, b, from, to, direction, isNew ? 0 : totals[which]);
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

/** For each column and event k, `scale[k]` times the sum of `risk × column` from the event's position on. */
export const sumsFromEnd = divided(
  'sums from end',
  byColumns,
  ([columns, out]: Float64Array[][], timeline: Timeline, risk: Float64Array, scale: Float64Array): void => {
    const sweep = new Sweep(timeline, -1);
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
  },
);

type FromStart = [out: Float64Array[], increments: Float64Array[], timeline: Timeline, risk: Float64Array, span?: Span];

/** There is often just one column, and the second half can find its start quickly. */
function byHalves([out, increments, timeline, risk]: FromStart): FromStart[] {
  const middle = risk.length >> 1;
  return [
    [out, increments, timeline, risk, [0, middle]],
    [out, increments, timeline, risk, [middle, risk.length]],
  ];
}

/** For each column of increments and each position, its `risk` times their sum over the events up to it. */
export const sumsFromStart = divided(
  'sums from start',
  byHalves,
  (...[out, increments, timeline, risk, span = allOf(timeline)]: FromStart): void => {
    const earlier = [timeline.strata[stratumAt(timeline, span[0])].firstEvent, firstEventFrom(timeline, span[0])];
    const totals = increments.map((column) => sum(column.subarray(...earlier)));
    const sweep = new Sweep(timeline, 1, span, totals);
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
  },
);

/** By position, and `hazard` by event. */
export interface Fitted {
  risk: Float64Array;
  martingale: Float64Array;
  hazard: Float64Array;
}

const writeResiduals = divided(
  'score residuals',
  byColumns,
  ([columns, means, out]: Float64Array[][], timeline: Timeline, { risk, martingale, hazard }: Fitted): void => {
    const sweep = new Sweep(timeline, 1);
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
        rows.store(COLUMN, out[j]);
      }
    }
  },
);

/** Z × martingale + risk × Σ hazard Z̄ over the events so far, less Z̄ at the row's own event. */
export function scoreResiduals(
  timeline: Timeline,
  fitted: Fitted,
  columns: Float64Array[],
  means: Float64Array[],
): Float64Array[] {
  const residuals = columns.map(({ length }) => newColumn(length));
  writeResiduals([columns, means, residuals], timeline, fitted);
  return residuals;
}
