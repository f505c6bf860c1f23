// Which cells of the release in hand could be subtracted from which cells of earlier ones, and what that would leave.
import { cached } from '#common';
import { PlaceDifference, ValueDifference, type Difference, type View } from './difference.js';
import { mix, type Cell, type DigestColumn, type Footprint } from './footprint.js';
import { RowSet, wordsFor } from './row-set.js';
import { isSmall } from './rules.js';
import { tally } from './tally.js';

export interface EarlierRelease {
  releasedAt: string;
  footprint: Footprint;
}

export interface Comparison {
  release: EarlierRelease;
  /** The cell in hand, and the rows of the earlier one. */
  cell: number;
  earlier: RowSet;
  difference: Difference;
}

/** A column with more values than this tells rows apart by itself. */
const MOST_CODES = 8;
/** A column is rewritten, as follow-up time is, when this share of its values has gone. */
const REWRITTEN = 0.1;
/** How many rows may be left out of a cell before a difference that was only bounded is counted again. */
const ROUGH_MARGIN = 64;

function jointView(views: View[]): View {
  if (views.length === 1) return views[0];
  const changed = views[0].changed.slice();
  for (const view of views) for (let index = 0; index < changed.length; index++) changed[index] |= view.changed[index];
  const joint = (side: 'earlier' | 'now') => (row: number) =>
    views.reduce((digest, view) => mix(digest ^ view[side](row)) + 1, 0) >>> 0;
  return { earlier: joint('earlier'), now: joint('now'), changed };
}

/** The release in hand against all earlier ones. Only cells of nearly the same size are ever read and compared. */
export class Differencing {
  /** The rows that each cell in hand still has. */
  readonly sets: RowSet[];
  /** So many rows are sure to be those of enough people. */
  readonly minRows: number;
  private readonly comparisons = new Map<string, Comparison[]>();
  private readonly byCell: Set<Comparison>[];
  private readonly columnViews = new Map<unknown, View>();
  private readonly views = new Map<EarlierRelease, (View | undefined)[]>();
  private readonly measurements = new Map<DigestColumn, boolean>();

  constructor(
    readonly now: Footprint,
    private readonly releases: EarlierRelease[],
    fewestPeople: number,
  ) {
    this.minRows = (fewestPeople - 1) * (now.mostRows ?? 1) + 1;
    this.sets = now.cells.map((_, cell) => new RowSet(now.rowsOf(cell).words.slice()));
    this.byCell = now.cells.map(() => new Set());
  }

  /** Every comparison that would expose a few rows, as the rows stand. */
  exposing(): Comparison[] {
    this.releases.forEach((release, number) => {
      const { cells, columns } = release.footprint;
      if (!columns.some(({ name }) => this.now.columns.some((column) => column.name === name))) return;
      cells.forEach((earlier, index) => {
        // The first release format kept no subgroup's complement.
        const sides = earlier.kind === 'subgroup' && !release.footprint.source ? [true, false] : [true];
        for (const inside of sides) {
          const size = inside ? earlier.size : cells[0].size - earlier.size;
          this.sets.forEach((set, cell) => {
            if (size === 0 || Math.abs(set.size - size) >= this.minRows) return;
            if (this.isComparable(release.footprint, earlier, this.now.cells[cell])) {
              this.compare(`${number} ${index} ${inside} ${cell}`, release, index, inside, cell);
            }
          });
        }
      });
    });
    return this.byCell.flatMap((comparisons) => [...comparisons].filter((one) => this.exposes(one)));
  }

  exposes({ difference }: Comparison): boolean {
    return isSmall(difference.distance, this.minRows);
  }

  /** What leaving a row out of this cell would do: 1 if that helps, −1 if it equals an earlier cell, and else 0. */
  benefit(cell: number): number {
    const comparisons = [...this.byCell[cell]];
    if (comparisons.some((one) => this.exposes(one))) return 1;
    return comparisons.some(({ difference }) => difference.distance === 0) ? -1 : 0;
  }

  leaveOut(row: number): void {
    this.sets.forEach((set, cell) => {
      if (set.remove(row)) for (const { difference } of this.byCell[cell]) difference.leaveOut(row);
    });
  }

  /** Whether the rows in hand are those of an earlier release, to the last value. */
  repeats(release: EarlierRelease): boolean {
    if (release.footprint.cells[0].size !== this.sets[0].size) return false;
    return this.viewsOf(release).every((view) => this.measure(release.footprint.rowsOf(0), 0, view).distance === 0);
  }

  /** Events count only between two times. That they accrue by one time is the subgroup's own difference. */
  private isComparable({ cells }: Footprint, earlier: Cell, cell: Cell): boolean {
    if (earlier.kind !== 'events' || cell.kind !== 'events') return earlier.kind !== 'events' && cell.kind !== 'events';
    return !cells.some(({ kind, text, time }) => kind === 'events' && text === cell.text && time === cell.time);
  }

  private compare(key: string, release: EarlierRelease, index: number, inside: boolean, cell: number): void {
    const known = this.comparisons.get(key);
    const isSpent = ({ difference }: Comparison): boolean =>
      difference instanceof ValueDifference && difference.isRough && difference.distance < this.minRows;
    if (known && !known.some(isSpent)) return;
    for (const comparison of known ?? []) this.byCell[cell].delete(comparison);

    const rows = release.footprint.rowsOf(index);
    const earlier = inside ? rows : release.footprint.rowsOf(0).without(rows);
    const made = this.viewsOf(release).map((view) => ({
      release,
      cell,
      earlier,
      difference: this.measure(earlier, cell, view),
    }));
    this.comparisons.set(key, made);
    for (const comparison of made) this.byCell[cell].add(comparison);
  }

  private measure(earlier: RowSet, cell: number, view: View | undefined): Difference {
    if (!view) return new PlaceDifference(earlier, this.sets[cell]);
    return new ValueDifference(earlier, this.sets[cell], view, this.minRows + ROUGH_MARGIN);
  }

  /**
   * The ways to tell rows apart: by place in one file, and otherwise by all shared variables, by those that were not
   * rewritten, and by each measurement alone. Many changes in one column must not hide a few in another.
   */
  private viewsOf(release: EarlierRelease): (View | undefined)[] {
    return cached(this.views, release, () => {
      const { footprint } = release;
      if (footprint.source !== undefined && footprint.source === this.now.source) return [undefined];
      const shared = this.now.columns.flatMap((column) =>
        footprint.columns
          .filter(({ name, coding }) => name === column.name && coding === column.coding)
          .map((before) => ({ column, view: this.columnView(before, column) })),
      );
      const counting: View = { earlier: () => 0, now: () => 0, changed: new Uint32Array(0) };
      if (shared.length === 0) return [counting];

      const used = footprint.rowsOf(0);
      const most = Math.max(this.minRows, REWRITTEN * used.size);
      const isSteady = (view: View): boolean =>
        new RowSet(view.changed).overlap(used) < most || this.measure(used, 0, view).removed < most;
      const steady = shared.map(({ view }) => view).filter(isSteady);
      const alone = shared.filter(({ column }) =>
        cached(this.measurements, column, () => !tally(column.digests(), MOST_CODES)),
      );
      return [
        ...new Set([
          jointView(shared.map(({ view }) => view)),
          ...(steady.length < shared.length && steady.length > 0 ? [jointView(steady)] : []),
          ...alone.map(({ view }) => view),
        ]),
      ];
    });
  }

  private columnView(before: DigestColumn, column: DigestColumn): View {
    return cached(this.columnViews, before.hash ? `${before.hash} ${column.name}` : before, () => {
      const now = column.digests();
      const earlier = before.hash === column.hash ? now : before.digests();
      const changed = new Uint32Array(wordsFor(now.length));
      const length = earlier === now ? 0 : Math.min(earlier.length, now.length);
      for (let row = 0; row < length; row++) if (earlier[row] !== now[row]) changed[row >>> 5] |= 1 << (row & 31);
      return { earlier: (row) => earlier[row], now: (row) => now[row], changed };
    });
  }
}
