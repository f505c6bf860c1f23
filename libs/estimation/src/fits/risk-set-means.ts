// Z̄ for every event would take nearly as much memory as the design. So it is held for one stretch of positions at a time,
// which stays in the processor's cache, and is made again from the sums that were noted at the stretch's end.
import { Matrix } from 'ml-matrix';
import { crossProduct, firstAndSecondMoments, type Moments } from '../kernels/cross-product.js';
import { lateRowsOf, removeMissedEvents, removeNotYetEntered } from '../kernels/late-entry.js';
import {
  firstEventFrom,
  sumsFromEnd,
  timelineOf,
  writeResiduals,
  type Fitted,
  type Stratum,
  type Timeline,
} from '../kernels/running-sums.js';
import { correctSumsFromEnd, correctSumsFromStart, measureFromAverage, type TiedEvents } from '../kernels/ties.js';
import { firstWhere, multiplyInto } from '../rows/columns.js';
import { STRETCH } from '../rows/computed.js';
import type { Ties } from '../types.js';
import type { RiskSets } from './risk-sets.js';

/** Its timeline and ties count from its own first position and event. */
interface Stretch extends Stratum {
  timeline: Timeline;
  ties: TiedEvents;
  /** Σ risk × Z over the later rows of its last stratum, and Σ hazard × Z̄ over its own events. */
  later: number[];
  hazardTotal: number[];
}

function stretchOf(start: number, end: number, sets: RiskSets, isEfron: boolean): Stretch {
  const { eventPosition, tiedEvents } = sets;
  const [firstEvent, endEvent] = [start, end].map((at) => firstEventFrom(eventPosition, at));
  const [firstRun, endRun] = [start, end].map((at) =>
    firstWhere(0, tiedEvents.length / 3, (t) => tiedEvents[3 * t + 1] >= at),
  );
  const runs = tiedEvents.slice(3 * firstRun, 3 * endRun);
  for (let t = 0; t < runs.length; t += 3) {
    runs[t] -= firstEvent;
    runs[t + 1] -= start;
  }
  const timeline = timelineOf(sets, start, end);
  return { start, end, firstEvent, endEvent, timeline, ties: { runs, isEfron }, later: [], hazardTotal: [] };
}

/** None parts tied events. Where rows enter late, each reaches back to any event, so there is just one. */
function stretchesOf(sets: RiskSets, ties: Ties): Stretch[] {
  const { time, status, late } = sets;
  const stretches: Stretch[] = [];
  for (let start = 0, end; start < time.length; start = end) {
    end = late ? time.length : Math.min(start + STRETCH, time.length);
    while (status[end] && time[end] === time[end - 1]) end++;
    stretches.push(stretchOf(start, end, sets, ties === 'efron'));
  }
  return stretches;
}

const rowsIn = ({ start, end }: Stratum, column: Float64Array): Float64Array => column.subarray(start, end);
const eventsIn = ({ firstEvent, endEvent }: Stratum, column: Float64Array): Float64Array =>
  column.subarray(firstEvent, endEvent);

const added = (all: Moments, part: Moments): Moments => ({
  first: all.first.map((value, j) => value + part.first[j]),
  seconds: all.seconds.map((second, s) => second.add(part.seconds[s])),
});

/** The point of a fit: each row's weighted risk, and by event 1 / S₀ and the baseline hazard's jump. */
interface Point {
  risk: Float64Array;
  inverseTotals: Float64Array;
  hazard: Float64Array;
}

/** For each column and event k, Z̄ = Σᵢ c(i, k) × risk[i] × Z[i] / S₀, in the notation of `RiskSums`. */
export class RiskSetMeans {
  private readonly stretches: Stretch[];
  private readonly buffers: Float64Array[];
  private point!: Point;
  private held?: { stretch: Stretch; means: Float64Array[] };
  /** The late rows of the columns, which never change. */
  private lateColumns?: Float64Array[];

  /** `columns` gives Z by position. */
  constructor(
    private readonly sets: RiskSets,
    ties: Ties,
    private readonly columns: () => Float64Array[],
  ) {
    this.stretches = stretchesOf(sets, ties);
    const most = this.stretches.reduce((size, { firstEvent, endEvent }) => Math.max(size, endEvent - firstEvent), 0);
    this.buffers = columns().map(() => new Float64Array(most));
  }

  /**
   * Moves to a new point, and gives Σ weight × Z̄Z̄ᵀ there. Beside it come Σ expected × Z and Σ expected × ZZᵀ, which bring each
   * stretch of the columns into the cache.
   */
  moveTo(point: Point, expected: Float64Array, weights?: Float64Array): { rows: Moments; ofMeans: Matrix } {
    this.point = point;
    const p = this.buffers.length;
    const squares = Matrix.zeros(p + 1, p + 1);
    const totals: number[] = [];
    const parts = this.stretches.toReversed().map((stretch) => {
      const rows = this.rowMoments(stretch, expected, [expected]);
      stretch.later = [...totals];
      // The hazard is the weight over S₀, so one more column gives its total with Z̄.
      const both = [...this.make(stretch, totals), eventsIn(stretch, point.inverseTotals)];
      const own = crossProduct(both, both, weights && eventsIn(stretch, weights));
      stretch.hazardTotal = own.getRow(p).slice(0, p);
      squares.add(own);
      return rows;
    });
    return { rows: parts.reduce(added), ofMeans: squares.subMatrix(0, p - 1, 0, p - 1) };
  }

  /** H: Σ hazard × Z̄ over some events. */
  hazardTotal(first: number, end: number): number[] {
    const total = this.buffers.map(() => 0);
    const { stretches } = this;
    for (
      let s = firstWhere(0, stretches.length, (k) => stretches[k].endEvent > first);
      stretches[s]?.firstEvent < end;
      s++
    ) {
      const stretch = stretches[s];
      const from = Math.max(first, stretch.firstEvent);
      const to = Math.min(end, stretch.endEvent);
      const own = (means: Float64Array): Float64Array =>
        means.subarray(from - stretch.firstEvent, to - stretch.firstEvent);
      const isKnown = to - from === stretch.endEvent - stretch.firstEvent;
      const part = isKnown
        ? stretch.hazardTotal
        : crossProduct([this.point.hazard.subarray(from, to)], this.of(stretch).map(own)).getRow(0);
      part.forEach((value, j) => (total[j] += value));
    }
    return total;
  }

  /** For a multiplier g by event: Σ g Z̄. */
  total(multipliers: Float64Array): number[] {
    const parts = this.stretches.map((stretch) => crossProduct([eventsIn(stretch, multipliers)], this.of(stretch)));
    return parts.reduce((all, part) => all.add(part)).getRow(0);
  }

  /** The same, with Σ g Z̄Z̄ᵀ and Σ g² Z̄Z̄ᵀ; and beside them, the moments of Z under some factors by position. */
  moments(multipliers: Float64Array, first: Float64Array, seconds: Float64Array[]): { rows: Moments; events: Moments } {
    const squares = new Float64Array(this.buffers[0].length);
    const parts = this.stretches.map((stretch) => {
      const own = eventsIn(stretch, multipliers);
      const factors = [own, multiplyInto(squares.subarray(0, own.length), own, own)];
      return [this.rowMoments(stretch, first, seconds), firstAndSecondMoments(this.of(stretch), own, factors)];
    });
    const [rows, events] = [0, 1].map((side) => parts.map((part) => part[side]).reduce(added));
    return { rows, events };
  }

  /** For every event at once. It holds until the next move. */
  all(): Float64Array[] {
    if (this.stretches.length === 1) return this.of(this.stretches[0]);
    const all = this.buffers.map(() => new Float64Array(this.sets.eventPosition.length));
    for (const stretch of this.stretches) this.of(stretch).forEach((means, j) => all[j].set(means, stretch.firstEvent));
    return all;
  }

  /** Overwrites the columns with each row's term of the score. */
  writeResiduals(fitted: Fitted): void {
    const { late, strata } = this.sets;
    const totals: number[] = [];
    for (const stretch of this.stretches) {
      const means = this.of(stretch);
      const columns = this.columns().map((column) => rowsIn(stretch, column));
      const risk = rowsIn(stretch, fitted.risk);
      const hazard = eventsIn(stretch, fitted.hazard);
      writeResiduals(
        stretch.timeline,
        { risk, hazard, expected: rowsIn(stretch, fitted.expected) },
        means,
        totals,
        columns,
      );
      correctSumsFromStart(columns, means, stretch.ties, risk, hazard);
      measureFromAverage(columns, means, stretch.ties);
      if (late) removeMissedEvents(columns, means, late.byPosition, strata, risk, hazard);
    }
  }

  private rowMoments(stretch: Stretch, first: Float64Array, seconds: Float64Array[]): Moments {
    const own = (column: Float64Array): Float64Array => rowsIn(stretch, column);
    return firstAndSecondMoments(this.columns().map(own), own(first), seconds.map(own));
  }

  private of(stretch: Stretch): Float64Array[] {
    return this.held?.stretch === stretch ? this.held.means : this.make(stretch, [...stretch.later]);
  }

  private make(stretch: Stretch, totals: number[]): Float64Array[] {
    const { late, strata } = this.sets;
    const columns = this.columns().map((column) => rowsIn(stretch, column));
    const risk = rowsIn(stretch, this.point.risk);
    const scale = eventsIn(stretch, this.point.inverseTotals);
    const means = this.buffers.map((buffer) => buffer.subarray(0, scale.length));
    sumsFromEnd(stretch.timeline, { risk, columns, scale }, totals, means);
    if (late) {
      this.lateColumns ??= columns.map((column) => lateRowsOf(column, late.byEntry));
      removeNotYetEntered(means, this.lateColumns, late.byEntry, strata, lateRowsOf(risk, late.byEntry), scale);
    }
    correctSumsFromEnd(means, columns, stretch.ties, risk, scale);
    this.held = { stretch, means };
    return means;
  }
}
