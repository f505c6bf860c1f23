// Numbers that stand for a place in a column, and may leave with a question or a result. None points at one patient: each
// is held by a crowd, or is the roundest number in a stretch that a crowd spans, short of the most extreme patients.
import type { Frame } from './frame.js';

/** So many people are nobody in particular. */
export const CROWD = 5;
/** Many clusters of at most this many rows may be people, though the plan does not say so. */
const ROWS_OF_A_PERSON = 50;

/** The fewest rows that are sure to belong to a crowd of people. */
export function crowdRows({ columns, sampling: { person, cluster } }: Frame): number {
  const column = columns.get(person ?? cluster ?? '');
  if (!column) return CROWD;
  const counts = new Map<number, number>();
  for (const key of column.type === 'factor' ? column.codes : column.values)
    counts.set(key, (counts.get(key) ?? 0) + 1);
  const sizes = Int32Array.from(counts.values()).sort();
  if (person === undefined && (sizes.length < ROWS_OF_A_PERSON || sizes[sizes.length - 1] > ROWS_OF_A_PERSON))
    return CROWD;
  return sizes.subarray(1 - CROWD).reduce((sum, size) => sum + size, 1);
}

/** The number from `low` to `high` with the fewest digits, and of those the nearest to the middle. */
export function roundest(low: number, high: number): number {
  if (low <= 0 && high >= 0) return 0;
  const middle = (low + high) / 2;
  const top = Math.ceil(Math.log10(Math.abs(middle)));
  for (let power = top; power > top - 15; power--) {
    for (const step of [1, 0.5, 0.2].map((share) => share * 10 ** power)) {
      const round = Number((Math.round(middle / step) * step).toPrecision(15));
      if (round >= low && round <= high) return round;
    }
  }
  return middle;
}

/** A number near a quantile of some sorted values. Nothing, if there are too few to hide among. */
export function crowdedQuantile(sorted: Float64Array, share: number, crowd: number): number | undefined {
  const last = sorted.length - 1;
  const isCrowded = (place: number): boolean =>
    sorted.lastIndexOf(sorted[place]) - sorted.indexOf(sorted[place]) + 1 >= crowd;
  const place = Math.round(share * last);
  if (isCrowded(place)) return sorted[place];
  const first = Math.min(Math.max(place - (crowd >> 1), crowd - 1), last - 2 * (crowd - 1));
  if (first < crowd - 1) return undefined;
  // Among many rows a crowd spans almost nothing, and its number would have needless digits.
  const slack = (sorted[Math.round(0.75 * last)] - sorted[Math.round(0.25 * last)]) / 200;
  return roundest(
    Math.max(sorted[first] - slack, sorted[crowd - 1]),
    Math.min(sorted[first + crowd - 1] + slack, sorted[last - crowd + 1]),
  );
}

/** Limits for a grid of round numbers: a crowd of patients lies at or beyond each. They meet if the rows are too few. */
export function crowdedRange(values: Float64Array, frame: Frame): [low: number, high: number] {
  const sorted = values.slice().sort();
  const inward = frame.earlier ? 0 : Math.min(crowdRows(frame) - 1, (sorted.length - 1) >> 1);
  return [sorted[inward], sorted[sorted.length - 1 - inward]];
}
