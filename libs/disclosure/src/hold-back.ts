// Finds rows to answer from, such that each cell equals its like in every earlier release or is far from it. Rows are
// only ever left out, so a correction takes effect at once and a patient who was removed is never used again. The search
// is greedy and may leave out more than the fewest; it ends only when no comparison exposes anyone.
import { cached } from '#common';
import type { Comparison, Differencing } from './differencing.js';
import { mix } from './footprint.js';
import { RowSet } from './row-set.js';

/** How many of a cell's rows are weighed up when one must go. */
const CANDIDATES = 400;

export class HoldBack {
  /** The rows left out that earlier releases had, as against those that are only kept waiting. */
  readonly sacrificed: number[] = [];
  private readonly orders = new Map<RowSet, number[]>();
  private readonly seed: number;

  constructor(private readonly differencing: Differencing) {
    // The same file gives the same choice for every question, and no analyst knows its hash.
    this.seed = Number.parseInt(differencing.now.source?.slice(0, 8) ?? '0', 16);
  }

  /** Returns the first comparison that needed it, if any did. */
  run(): Comparison | undefined {
    const { differencing } = this;
    let first: Comparison | undefined;
    for (let exposing = differencing.exposing(); exposing.length > 0; exposing = differencing.exposing()) {
      const sizeOf = ({ cell }: Comparison): number => differencing.sets[cell].size;
      exposing.sort((a, b) => sizeOf(b) - sizeOf(a));
      first ??= exposing[0];
      // Waiting costs least, and the largest cell's newcomers may be all the others' too. Rows to sacrifice are
      // sought in the smallest cell, where they may serve the larger ones as well.
      const gain = exposing.find((comparison) => this.canWait(comparison));
      const cell = (gain ?? exposing[exposing.length - 1]).cell;
      const before = differencing.sets[cell].size;
      if (gain) this.keepWaiting(gain);
      else this.widen(exposing[exposing.length - 1]);
      const { kind } = differencing.now.cells[cell];
      if (kind === 'events' || (kind === 'outcome' && gain))
        this.rebalance(gain ?? exposing[exposing.length - 1], before);
      if (differencing.sets[cell].size === 0) break;
    }
    return first;
  }

  /** Events between two times are what a survival figure is about, so they cannot wait. */
  private canWait({ cell, difference }: Comparison): boolean {
    return difference.removed === 0 && this.differencing.now.cells[cell].kind !== 'events';
  }

  /** Makes the cell what it was. Among rows that look alike, the newcomer is most likely the last. */
  private keepWaiting({ cell, earlier, difference }: Comparison): void {
    const rows = this.differencing.sets[cell];
    for (const among of [rows.without(earlier), rows]) {
      const places = difference.added > 0 ? among.rows() : [];
      for (let k = places.length - 1; k >= 0 && difference.added > 0; k--) {
        if (difference.isAdded(places[k])) this.differencing.leaveOut(places[k]);
      }
    }
  }

  /** Leaves out rows until the difference is large. Rows like the exposed ones disturb the fewest other cells. */
  private widen(comparison: Comparison): void {
    const { differencing } = this;
    const { cell, difference } = comparison;
    while (differencing.exposes(comparison) && differencing.sets[cell].size > 0) {
      const benefits = differencing.sets.map((_, other) => differencing.benefit(other));
      const worth = (row: number): number =>
        difference.isAdded(row)
          ? -Infinity
          : differencing.sets.reduce((sum, set, other) => sum + (set.has(row) ? benefits[other] : 0), 0);
      const candidates = this.shuffled(differencing.sets[cell], CANDIDATES);
      const worths = candidates.map(worth);
      this.sacrifice(candidates[worths.indexOf(Math.max(...worths))]);
    }
  }

  /** Rows were left out for their outcome. The same share of the others goes too, so that no rate moves. */
  private rebalance({ cell, release }: Comparison, before: number): void {
    const { sets, now } = this.differencing;
    const others = sets[now.cells[cell].parent ?? 0].without(sets[cell]);
    let count = Math.round((others.size * (before - sets[cell].size)) / before);
    for (const row of this.shuffled(others.without(release.footprint.rowsOf(0)), count)) {
      this.differencing.leaveOut(row);
      others.remove(row);
      count--;
    }
    for (const row of this.shuffled(others, count)) this.sacrifice(row);
  }

  private sacrifice(row: number): void {
    this.sacrificed.push(row);
    this.differencing.leaveOut(row);
  }

  /** The first rows of a set, in an order that has nothing to do with their values. */
  private shuffled(set: RowSet, count: number): number[] {
    if (count <= 0) return [];
    const rank = (row: number): number => mix(row ^ this.seed);
    const order = cached(this.orders, set, () => {
      const limit = (2 ** 32 * (2 * count + 50)) / set.size;
      return Array.from(set.rows().filter((row) => rank(row) < limit)).sort((a, b) => rank(a) - rank(b));
    }).filter((row) => set.has(row));
    if (order.length >= Math.min(count, set.size) || !this.orders.delete(set)) return order.slice(0, count);
    return Array.from(set.rows())
      .sort((a, b) => rank(a) - rank(b))
      .slice(0, count);
  }
}
