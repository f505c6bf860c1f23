/** What a numeral's points and commas say about the decimal mark. */
export const Marks = {
  none: 0,
  /** 1.5 */
  point: 1,
  /** 1,5 */
  comma: 2,
  /** 1.234 */
  pointOrThousands: 3,
  /** 1,234 */
  commaOrThousands: 4,
  /** 1,234.5 or 1,234,567 */
  groupedByCommas: 5,
  /** 1.234,5 or 1.234.567 */
  groupedByPoints: 6,
} as const;
export type Marks = (typeof Marks)[keyof typeof Marks];

export interface Numeral {
  /** With a lone point or comma taken as the decimal mark. */
  value: number;
  marks: Marks;
}

const PLAIN = /^[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?$/i;
const EITHER = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;
const GROUPED_BY_SPACES = /^[+-]?[1-9]\d{0,2}(?:[\s'’]\d{3})+(?:[.,]\d+)?$/;
const GROUPED_BY_COMMAS = /^[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?$/;
const GROUPED_BY_POINTS = /^[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d+)?$/;

export function parseNumeral(cell: string): Numeral | undefined {
  let text = cell.trim().replace(/^[−–]/, '-');
  if (GROUPED_BY_SPACES.test(text)) text = text.replace(/[\s'’]/g, '');
  if (PLAIN.test(text)) {
    const either = EITHER.test(text);
    const value = Number(text.replace(',', '.'));
    if (text.includes(',')) return { value, marks: either ? Marks.commaOrThousands : Marks.comma };
    if (text.includes('.')) return { value, marks: either ? Marks.pointOrThousands : Marks.point };
    return { value, marks: Marks.none };
  }
  if (GROUPED_BY_COMMAS.test(text)) return { value: Number(text.replaceAll(',', '')), marks: Marks.groupedByCommas };
  if (GROUPED_BY_POINTS.test(text)) {
    return { value: Number(text.replaceAll('.', '').replace(',', '.')), marks: Marks.groupedByPoints };
  }
  return undefined;
}

/** A number as R prints it: 15 significant digits, in scientific notation where that is shorter. */
export function formatNumber(value: number): string {
  if (Number.isInteger(value) && Math.abs(value) < 1e5) return String(value);
  const rounded = Number(value.toPrecision(15));
  if (!Number.isFinite(rounded)) return String(value);
  const [mantissa, power] = rounded.toExponential().split('e');
  const scientific = `${mantissa}e${power[0]}${power.slice(1).padStart(2, '0')}`;
  const decimals = Math.max(0, mantissa.replace(/\D/g, '').length - 1 - Number(power));
  if (decimals > 100) return scientific;
  const fixed = rounded.toFixed(decimals);
  return fixed.length <= scientific.length ? fixed : scientific;
}

/** The decimal that a single-precision number stands for, so that 0.1 equals 0.1 as it would in a CSV file. */
export function widened(value: number): number {
  if (Number.isInteger(value) && Math.abs(value) <= 2 ** 24) return value;
  for (let digits = 6; digits <= 9; digits++) {
    const decimal = Number(value.toPrecision(digits));
    if (Math.fround(decimal) === value) return decimal;
  }
  return value;
}
