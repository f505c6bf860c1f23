import type { Cells } from '../cells.js';
import { Marks } from '../numerals.js';

const [PLUS, COMMA, MINUS, POINT, ZERO, LOWER_E] = Buffer.from('+,-.0e');
/** The powers of ten that a double holds exactly. */
const POWERS = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
/** Below this, another digit still leaves an exact integer. */
const ROOM_FOR_A_DIGIT = 9e14;
const SPLITTER = 2 ** 27 + 1;

/** What rounding took from `product = a * b`, exactly (Dekker). */
function productError(a: number, b: number, product: number): number {
  const aHigh = SPLITTER * a - (SPLITTER * a - a);
  const bHigh = SPLITTER * b - (SPLITTER * b - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/**
 * (head × scale + tail) / divisor, correctly rounded, or NaN where it lies too near a tie to be sure. The numerator
 * has more digits than a double, so it is carried as a sum of two.
 */
function longQuotient(head: number, scale: number, tail: number, divisor: number): number {
  const high = head * scale;
  const low = productError(head, scale, high) + tail;
  const quotient = high / divisor;
  const back = quotient * divisor;
  const correction = (high - back - productError(quotient, divisor, back) + low) / divisor;
  const value = quotient + correction * (1 + 1e-9);
  return value === quotient + correction * (1 - 1e-9) ? value : NaN;
}

/**
 * Adds the numeral in `bytes[start, end)` to the column, exactly as `parseNumeral` would read it. Returns false, and
 * adds nothing, for a cell that needs that slower function.
 */
export function addDecimal(cells: Cells, bytes: Uint8Array, start: number, end: number): boolean {
  const negative = bytes[start] === MINUS;
  const first = negative || bytes[start] === PLUS ? start + 1 : start;
  let head = 0;
  let tail = 0;
  let tailDigits = 0;
  let markAt = -1;
  let at = first;
  for (; at < end; at++) {
    const digit = bytes[at] - ZERO;
    if (digit >= 0 && digit <= 9) {
      if (head < ROOM_FOR_A_DIGIT) head = head * 10 + digit;
      else {
        tail = tail * 10 + digit;
        tailDigits++;
      }
    } else if (markAt < 0 && (bytes[at] === POINT || bytes[at] === COMMA)) markAt = at;
    else break;
  }
  if (at - first <= (markAt < 0 ? 0 : 1) || tailDigits > 6) return false;

  let decimals = markAt < 0 ? 0 : at - markAt - 1;
  let marks: Marks = Marks.none;
  if (markAt >= 0) {
    const either = decimals === 3 && at === end && markAt > first && markAt - first <= 3 && bytes[first] !== ZERO;
    if (bytes[markAt] === POINT) marks = either ? Marks.pointOrThousands : Marks.point;
    else marks = either ? Marks.commaOrThousands : Marks.comma;
  }
  if (at < end) {
    if ((bytes[at++] | 32) !== LOWER_E || at === end) return false;
    const sign = bytes[at] === MINUS ? -1 : 1;
    if ((bytes[at] === MINUS || bytes[at] === PLUS) && ++at === end) return false;
    let power = 0;
    for (; at < end; at++) {
      const digit = bytes[at] - ZERO;
      if (digit < 0 || digit > 9) return false;
      power = power * 10 + digit;
    }
    decimals -= sign * power;
  }
  if (decimals >= POWERS.length || decimals <= (tailDigits > 0 ? -1 : -POWERS.length)) return false;

  let value: number;
  if (tailDigits > 0) value = longQuotient(head, POWERS[tailDigits], tail, POWERS[decimals]);
  else value = decimals >= 0 ? head / POWERS[decimals] : head * POWERS[-decimals];
  if (Number.isNaN(value)) return false;
  cells.addNumber(negative ? -value : value, marks);
  return true;
}
