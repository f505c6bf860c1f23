import { Marks } from '../numerals.js';

const PLUS = 43;
const COMMA = 44;
const MINUS = 45;
const POINT = 46;
const ZERO = 48;
const LOWER_E = 101;

/** The powers of ten that a double holds exactly. */
const POWERS = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
/** Below this, another digit still fits in 32 bits. */
const ROOM_FOR_A_DIGIT = 1e8;
const MOST_TAIL_DIGITS = 13;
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
  const product = head * scale;
  const high = product + tail;
  const low = productError(head, scale, product) + (tail - (high - product));
  const quotient = high / divisor;
  const back = quotient * divisor;
  const correction = (high - back - productError(quotient, divisor, back) + low) / divisor;
  const value = quotient + correction * (1 + 1e-9);
  return value === quotient + correction * (1 - 1e-9) ? value : NaN;
}

/** Reads numerals straight from bytes, exactly as `parseNumeral` would, and keeps one result for each cell of a row. */
export class DecimalReader {
  /** NaN where the cell needs that slower function. */
  readonly values: Float64Array;
  readonly marks: Uint8Array;

  constructor(width: number) {
    this.values = new Float64Array(width);
    this.marks = new Uint8Array(width);
  }

  /** Returns where the numeral stops. Its value is the cell's only if the cell stops there too. */
  read(cell: number, bytes: Uint8Array, start: number, end: number, allowComma: boolean): number {
    const negative = bytes[start] === MINUS;
    const first = negative || bytes[start] === PLUS ? start + 1 : start;
    let head = 0;
    let tail = 0;
    let tailDigits = 0;
    let markAt = -1;
    let at = first;
    for (; at < end; at++) {
      const byte = bytes[at];
      if ((byte - ZERO) >>> 0 <= 9) {
        if (head < ROOM_FOR_A_DIGIT) head = (head * 10 + byte - ZERO) | 0;
        else {
          tail = tail * 10 + (byte - ZERO);
          tailDigits++;
        }
      } else if (markAt < 0 && (byte === POINT || (byte === COMMA && allowComma))) markAt = at;
      else break;
    }
    this.values[cell] = NaN;
    if (at - first <= (markAt < 0 ? 0 : 1) || tailDigits > MOST_TAIL_DIGITS) return at;

    let decimals = markAt < 0 ? 0 : at - markAt - 1;
    let either = decimals === 3 && markAt > first && markAt - first <= 3 && bytes[first] !== ZERO;
    if (at + 1 < end && (bytes[at] | 32) === LOWER_E) {
      const sign = bytes[++at] === MINUS ? -1 : 1;
      if (bytes[at] === MINUS || bytes[at] === PLUS) at++;
      const powerAt = at;
      let power = 0;
      for (; at < end && at < powerAt + 3 && (bytes[at] - ZERO) >>> 0 <= 9; at++) power = power * 10 + bytes[at] - ZERO;
      if (at === powerAt) return at;
      decimals -= sign * power;
      either = false;
    }
    if (markAt < 0) this.marks[cell] = Marks.none;
    else if (bytes[markAt] === POINT) this.marks[cell] = either ? Marks.pointOrThousands : Marks.point;
    else this.marks[cell] = either ? Marks.commaOrThousands : Marks.comma;
    if (Math.abs(decimals) >= POWERS.length) return at;

    // An exact integer and an exact power of ten give a correctly rounded result in one step.
    const digits = head * POWERS[tailDigits] + tail;
    let value = NaN;
    if (digits <= Number.MAX_SAFE_INTEGER)
      value = decimals >= 0 ? digits / POWERS[decimals] : digits * POWERS[-decimals];
    else if (decimals >= 0) value = longQuotient(head, POWERS[tailDigits], tail, POWERS[decimals]);
    this.values[cell] = negative ? -value : value;
    return at;
  }
}
