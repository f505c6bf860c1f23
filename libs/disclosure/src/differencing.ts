import { alignments, type Alignment } from './alignment.js';
import type { Footprint, FootprintGroup } from './footprint.js';
import { RowSet } from './row-set.js';
import { isSmall } from './rules.js';

/** A few rows that one release minus another would expose. */
export interface Difference {
  rows: number;
  /** The subgroup or term that moved, unless it is the rows as a whole. */
  text?: string;
}

/** An earlier set in the numbering of the rows now, and how many of its rows are gone. */
interface Carried {
  rows: RowSet;
  gone: number;
}

function groupDifference(
  earlier: Footprint,
  now: Footprint,
  pairing: Alignment,
  minRows: number,
): Difference | undefined {
  const { earlierRow } = pairing;
  const kept = RowSet.where(now.n, (row) => earlierRow[row] >= 0);
  const carry = (has: (row: number) => boolean, size: number): Carried => {
    const rows = RowSet.where(now.n, (row) => earlierRow[row] >= 0 && has(earlierRow[row]));
    return { rows, gone: size - rows.size };
  };
  /** `moved`: unchanged rows that crossed the set's border. `total` adds the rows that came, went or changed. */
  const compare = (before: Carried, rows: RowSet): { moved: number; total: number } => {
    const staying = rows.overlap(kept);
    const moved = staying + before.rows.size - 2 * rows.overlap(before.rows);
    return { moved, total: moved + Math.max(rows.size - staying, before.gone) };
  };
  const near = (size: number): FootprintGroup[] =>
    now.groups.filter(({ rows }) => Math.abs(rows.size - size) < minRows);

  for (const group of earlier.groups) {
    for (const inside of group.kind === 'events' ? [true] : [true, false]) {
      const size = inside ? group.rows.size : earlier.n - group.rows.size;
      const candidates = near(size).filter(({ kind }) => (kind === 'events') === (group.kind === 'events'));
      if (size === 0 || candidates.length === 0) continue;
      const before = carry((row) => group.rows.has(row) === inside, size);
      for (const { kind, text, parent, rows } of candidates) {
        const { moved, total } = compare(before, rows);
        if (!isSmall(total, minRows)) continue;
        // As data grow, some rare level nearly always gains just a few rows. That counts only against a subgroup,
        // whose figure is made from its rows alone.
        if (moved === 0 && !(inside && kind === 'subgroup' && group.kind === 'subgroup')) continue;
        if (parent !== undefined && group.parent !== undefined) {
          const whole = earlier.groups[group.parent].rows;
          const sameSubgroup = carry((row) => whole.has(row), whole.size);
          if (compare(sameSubgroup, now.groups[parent].rows).moved > 0) continue;
        }
        return { rows: total, text };
      }
    }
  }
  return undefined;
}

/** Whether these counts leave room for a small difference at all, which spares reading most earlier footprints. */
export function mayDiffer(earlier: { n: number; sizes: number[] }, now: Footprint, minRows: number): boolean {
  const before = [earlier.n, ...earlier.sizes.flatMap((size) => [size, earlier.n - size])];
  const sizes = [now.n, ...now.groups.map(({ rows }) => rows.size)];
  return before.some((size) => sizes.some((other) => Math.abs(size - other) < minRows));
}

export function smallDifference(earlier: Footprint, now: Footprint, minRows: number): Difference | undefined {
  for (const pairing of alignments(earlier, now, minRows)) {
    if (isSmall(pairing.distance, minRows)) return { rows: pairing.distance };
    const difference = groupDifference(earlier, now, pairing, minRows);
    if (difference) return difference;
  }
  return undefined;
}
