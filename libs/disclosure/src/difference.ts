// How one cell of an earlier release differs from one of the release in hand, kept up to date as rows are left out.
import { forEachBit, type RowSet } from './row-set.js';

export interface Difference {
  /** Rows that only the release in hand has, and rows that only the earlier one has. */
  added: number;
  removed: number;
  /** How many patients that is, at least. */
  readonly distance: number;
  isAdded(row: number): boolean;
  /** A row of the cell is left out. */
  leaveOut(row: number): void;
}

/** Between releases of one file, in which a row's place says who it is. */
export class PlaceDifference implements Difference {
  added: number;
  removed: number;

  constructor(
    private readonly earlier: RowSet,
    now: RowSet,
  ) {
    const common = earlier.overlap(now);
    [this.added, this.removed] = [now.size - common, earlier.size - common];
  }

  get distance(): number {
    return this.added + this.removed;
  }

  isAdded(row: number): boolean {
    return !this.earlier.has(row);
  }

  leaveOut(row: number): void {
    if (this.isAdded(row)) this.added--;
    else this.removed++;
  }
}

/** Some variables of two releases, as one number for each row. */
export interface View {
  earlier(row: number): number;
  now(row: number): number;
  /** The places at which the two may differ. */
  changed: Uint32Array;
}

const BUCKETS = 256;
const [counts, totals] = [new Int32Array(BUCKETS), new Int32Array(BUCKETS)];

/**
 * Between releases of two files. A cell is then a bag of values, so the files need no identifier and may be sorted
 * anew. Rows that look alike cancel, which can only make the distance too small: the safe side.
 */
export class ValueDifference implements Difference {
  added = 0;
  removed = 0;
  /** Whether the counts are lower bounds only, which is all that a large difference needs. */
  readonly isRough: boolean;
  /** How many more rows hold each value now than before. */
  private readonly surplus = new Map<number, number>();

  constructor(
    earlier: RowSet,
    now: RowSet,
    private readonly view: View,
    large: number,
  ) {
    const forEachUnpaired = (visit: (value: number, sign: number) => void): void => {
      const before = (row: number): void => visit(view.earlier(row), -1);
      const after = (row: number): void => visit(view.now(row), 1);
      for (let index = 0; index < Math.max(earlier.words.length, now.words.length); index++) {
        const [was, is] = [earlier.words[index] | 0, now.words[index] | 0];
        const unpaired = (was ^ is) | view.changed[index];
        if (unpaired === 0) continue;
        forEachBit(was & unpaired, index, before);
        forEachBit(is & unpaired, index, after);
      }
    };
    counts.fill(0);
    totals.fill(0);
    forEachUnpaired((value, sign) => {
      counts[value % BUCKETS] += sign;
      totals[value % BUCKETS] += sign * value;
    });
    this.count(counts);
    this.isRough = this.distance >= large;
    if (this.isRough || totals.every((total, bucket) => total === 0 && counts[bucket] === 0)) return;

    forEachUnpaired((value, sign) => {
      if (counts[value % BUCKETS] === 0 && totals[value % BUCKETS] === 0) return;
      this.surplus.set(value, (this.surplus.get(value) ?? 0) + sign);
    });
    this.count(this.surplus.values());
  }

  /** A changed row is both added and removed, and counts once. */
  get distance(): number {
    return Math.max(this.added, this.removed);
  }

  isAdded(row: number): boolean {
    return (this.surplus.get(this.view.now(row)) ?? 0) > 0;
  }

  leaveOut(row: number): void {
    if (this.isRough) return void this.added--;
    const value = this.view.now(row);
    const surplus = this.surplus.get(value) ?? 0;
    this.surplus.set(value, surplus - 1);
    if (surplus > 0) this.added--;
    else this.removed++;
  }

  private count(surpluses: Iterable<number>): void {
    [this.added, this.removed] = [0, 0];
    for (const surplus of surpluses) {
      if (surplus > 0) this.added += surplus;
      else this.removed -= surplus;
    }
  }
}
