export interface Interval {
  estimate: number;
  lower: number;
  upper: number;
}

export const Z_95 = 1.959963984540054;

/** The limits that a result gives. A stored one may lack them, and then used the normal distribution. */
export function storedInterval({
  estimate,
  se,
  lower,
  upper,
}: Partial<Interval> & { estimate: number; se: number }): Interval {
  return { estimate, lower: lower ?? estimate - Z_95 * se, upper: upper ?? estimate + Z_95 * se };
}

const magnitude = (value: number): number => Math.floor(Math.log10(Math.abs(value)));

/** With a fixed number of decimals, and no sign on a zero. */
export function fixed(value: number, decimals: number): string {
  return value.toFixed(decimals).replace(/^-(?=[0.]+$)/, '');
}

/** Enough decimals to show `digits` digits of the uncertainty. An exact value gets twice that many of its own. */
export function rounded(value: number, uncertainty: number, digits: number): string {
  if (uncertainty === 0) return String(Number(value.toPrecision(2 * digits)));
  const decimals = Math.max(digits - 1 - magnitude(uncertainty), 0);
  if (decimals > 8 && Math.abs(value) >= 1e-3) return fixed(value, Math.min(decimals, 15));
  return decimals > 8 || Math.abs(value) >= 1e9 ? value.toExponential(3) : fixed(value, decimals);
}

/** exp(value), also where that is too large or too small for a number. */
function ratio(value: number, width: number): string {
  if (Math.abs(value) < Math.log(1e6)) return rounded(Math.exp(value), Math.min(width, Math.exp(value), 0.5), 2);
  const exponent = Math.floor(value / Math.LN10);
  const [mantissa, carry] = Math.exp(value - exponent * Math.LN10)
    .toExponential(2)
    .split('e');
  const power = exponent + Number(carry);
  return `${mantissa}e${power > 0 ? '+' : ''}${power}`;
}

/** Writes link-scale values, as ratios if asked, with the digits that the interval `precise` supports. */
export function effectWriter(precise: Interval & { se: number }, asRatio: boolean): (value: number) => string {
  const width = Math.exp(precise.upper) - Math.exp(precise.lower);
  return asRatio ? (value) => ratio(value, width || Infinity) : (value) => rounded(value, precise.se, 3);
}

/** Writes values on their own scale, with the digits that an interval supports. */
export function limitsWriter({ lower, upper }: Interval): (value: number) => string {
  return (value) => rounded(value, (upper - lower) / 2, 2);
}

export function intervalText({ estimate, lower, upper }: Interval, write: (value: number) => string): string {
  return `${write(estimate)} (${write(lower)}, ${write(upper)})`;
}

/** As R prints it. */
export function pValue(p: number): string {
  if (p < 2e-16) return '<2e-16';
  return p < 0.001 ? p.toExponential(1) : p.toFixed(3);
}

/** As journals print it. */
export function journalP(p: number): string {
  return p < 0.001 ? '<0.001' : p.toFixed(3);
}

/** Digits are grouped from 10,000 on. */
export function count(value: number): string {
  const digits = value.toFixed(0);
  return digits.length > 4 ? digits.replace(/\B(?=(\d{3})+$)/g, ',') : digits;
}

export const percentText = (share: number): string => `${fixed(100 * share, 1)}%`;

/** Numbers with a true minus sign, for a page. */
export function typeset(numbers: string): string {
  return numbers.replaceAll('-', '−');
}
