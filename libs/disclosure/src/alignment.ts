import { mix, type Footprint } from './footprint.js';

/** The rows of two releases, paired by their values. A file needs no identifier, and may be sorted anew. */
export interface Alignment {
  /** For each row now, the earlier row with the same values, or −1. */
  earlierRow: Int32Array;
  /** Rows added, removed or changed; a changed row counts once. */
  distance: number;
}

type ColumnPair = [earlier: Uint32Array, now: Uint32Array];

function rowKeys(columns: Uint32Array[], n: number): Float64Array {
  const keys = new Float64Array(n);
  for (let row = 0; row < n; row++) {
    let [high, low] = [1, 2];
    for (const column of columns) {
      high = mix(high ^ column[row]);
      low = mix(low + column[row] + high);
    }
    keys[row] = high * 2 ** 21 + (low >>> 11);
  }
  return keys;
}

/** Equal rows pair off in their order. */
function align(pairs: ColumnPair[], earlierCount: number, count: number): Alignment {
  const [before, now] = [earlierCount, count].map((n, side) =>
    rowKeys(
      pairs.map((pair) => pair[side]),
      n,
    ),
  );
  const earlierRow = new Int32Array(count).fill(-1);
  // Most files only grow at the end.
  let matched = 0;
  while (matched < count && before[matched] === now[matched]) earlierRow[matched] = matched++;
  const start = matched;

  const firstUnpaired = new Map<number, number>();
  const nextEqual = new Int32Array(earlierCount);
  for (let row = earlierCount - 1; row >= start; row--) {
    nextEqual[row] = firstUnpaired.get(before[row]) ?? -1;
    firstUnpaired.set(before[row], row);
  }
  for (let row = start; row < count; row++) {
    const partner = firstUnpaired.get(now[row]) ?? -1;
    if (partner < 0) continue;
    earlierRow[row] = partner;
    firstUnpaired.set(now[row], nextEqual[partner]);
    matched++;
  }
  return { earlierRow, distance: Math.max(earlierCount, count) - matched };
}

/**
 * Pairs rows by the variables that both releases used; with none in common there is nothing to subtract. The fewer
 * those are, the more rows look alike, so the distance errs low.
 */
export function alignments(earlier: Footprint, now: Footprint, minRows: number): Alignment[] {
  const shared = now.columns.flatMap((column) =>
    earlier.columns.filter(({ name }) => name === column.name).map((before) => ({ before, column })),
  );
  if (shared.length === 0) return [];
  const pairs = shared
    .filter(({ before, column }) => before.coding === column.coding)
    .map(({ before, column }): ColumnPair => [before.digests, column.digests]);
  const whole = align(pairs, earlier.n, now.n);
  const resized = Math.abs(earlier.n - now.n);
  if (whole.distance - resized < Math.max(minRows, now.n / 10)) return [whole];

  // A column that was rewritten throughout, such as follow-up time, must not hide that the others barely changed.
  const steady = pairs.filter((pair) => align([pair], earlier.n, now.n).distance === resized);
  return steady.length > 0 && steady.length < pairs.length ? [whole, align(steady, earlier.n, now.n)] : [whole];
}
