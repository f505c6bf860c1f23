// Values that stand far from the rest of a column: a code for "unknown" left in, or a slip of the keys.

import { describeColumn } from '#estimation';

export interface Stray {
  values: number[];
  /** They look like codes, such as 999 or −9, and so are nobody's own measurement. */
  areCodes: boolean;
  /** The range of the rest. */
  rest: [number, number];
}

const CODE = /^(?:9|9+[6-9]|9{2,}\.9+|88+|77+|666+|-[1-9]|-9+[6-9]|-9+\.9+|-88+|-77+)$/;
const isCode = (value: number): boolean => CODE.test(String(value));
const FEWEST_ROWS = 10;

/** The range of the values strictly between two bounds, and how many there are. */
function between(values: Float64Array, floor: number, ceiling: number): { low: number; high: number; count: number } {
  let [low, high, count] = [Infinity, -Infinity, 0];
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (!(value > floor && value < ceiling)) continue;
    if (value < low) low = value;
    if (value > high) high = value;
    count++;
  }
  return { low, high, count };
}

function codesAbove(values: Float64Array, highest: number): Stray | undefined {
  const found: number[] = [];
  for (let top = highest; top > 0 && isCode(top) && found.length < 4;) {
    found.unshift(top);
    const { low, high, count } = between(values, -Infinity, top);
    const [gap, width, rows] = [top - high, high - Math.max(low, 0), values.length - count];
    // A small count can reach 9 honestly, and a repeated value needs less of a gap than a single one.
    const needed = top === 9 ? (rows > 1 ? 1 : 2) : rows >= 5 ? 0.15 : rows > 1 ? 0.5 : 1;
    if (width > 0 && count >= FEWEST_ROWS && gap >= needed * width)
      return { values: found, areCodes: true, rest: [low, high] };
    top = high;
  }
  return undefined;
}

function codesBelow(values: Float64Array, lowest: number): Stray | undefined {
  const found: number[] = [];
  for (let bottom = lowest; (bottom === 0 || (bottom < 0 && isCode(bottom))) && found.length < 4;) {
    found.push(bottom);
    const { low, high, count } = between(values, bottom, Infinity);
    const [gap, width] = [low - bottom, high - low];
    if (!(width > 0) || count < FEWEST_ROWS) return undefined;
    const isRare = count >= 0.9 * values.length;
    const isAstray =
      bottom === 0
        ? isRare && gap >= width / 4 && low >= 10
        : low >= 0
          ? gap >= 2 || (width > 1 && values.some((value) => !Number.isInteger(value)))
          : gap >= width;
    if (isAstray) return { values: found, areCodes: true, rest: [low, high] };
    bottom = low;
  }
  return undefined;
}

/** Adds to `tail` the values past a threshold on one side, and returns the furthest of the others on that side. */
function splitAt(values: Float64Array, side: number, threshold: number, tail: number[]): number {
  let edge = -Infinity;
  for (let row = 0; row < values.length; row++) {
    const value = side * values[row];
    if (value > side * threshold) tail.push(values[row]);
    else if (value > edge) edge = value;
  }
  return side * edge;
}

/**
 * A few values beyond a gap that is wide on the plain scale and, for a positive column, on the log scale too.
 * `opposite` is the column's extreme on the other side.
 */
function outliers(values: Float64Array, side: 1 | -1, threshold: number, opposite: number): Stray | undefined {
  const found: number[] = [];
  const edge = splitAt(values, side, threshold, found);
  const tail = new Float64Array(found).sort();
  if (side < 0) tail.reverse();
  let [low, high] = side > 0 ? [opposite, edge] : [edge, opposite];
  for (let k = 0; k < tail.length; k++) {
    const value = tail[k];
    const gap = side > 0 ? value - high : low - value;
    const width = high - low;
    const isFar =
      low > 0 && value > 0
        ? gap > 20 * width || (gap > 1.5 * width && (side > 0 ? value / high : low / value) > Math.max(3, high / low))
        : gap > (low < 0 || value < 0 ? 4 : 20) * width;
    if (isFar && width > 0 && tail.length - k <= Math.max(3, values.length / 50)) {
      return { values: [...new Set(tail.subarray(k))], areCodes: false, rest: [low, high] };
    }
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  return undefined;
}

/** A clean column costs one pass. */
export function strayIn(values: Float64Array): Stray | undefined {
  const n = values.length;
  if (n <= FEWEST_ROWS) return undefined;
  const { lowest, highest, mean, sd } = describeColumn(values);
  if (lowest === 0 && highest === 1) return undefined;
  const far = Math.min(6, 0.5 * Math.sqrt(n)) * sd;
  return (
    codesAbove(values, highest) ??
    codesBelow(values, lowest) ??
    (highest > mean + far ? outliers(values, 1, mean + far / 2, lowest) : undefined) ??
    (lowest < mean - far ? outliers(values, -1, mean - far / 2, highest) : undefined)
  );
}
