import { typeset } from '../text/numbers.js';

export interface Tick {
  value: number;
  label: string;
}

export interface Axis {
  /** How far along a value lies, from 0 to 100. */
  position(value: number): number;
  ticks: Tick[];
}

const MARGIN = 0.03;
const MOST_TICKS = 7;
/** The width of one character of a label, in percent of the narrowest plot. */
const CHARACTER_WIDTH = 2.7;
const LOG_SERIES = [
  [1, 1.5, 2, 3, 5, 7],
  [1, 2, 3, 5],
  [1, 2, 5],
  [1, 3],
];

function label(value: number): string {
  const tidy = Number(value.toPrecision(14));
  const size = Math.abs(tidy);
  return typeset(size >= 1e6 || (size > 0 && size < 1e-4) ? tidy.toExponential().replace('+', '') : String(tidy));
}

function integers(from: number, to: number): number[] {
  return Array.from({ length: Math.floor(to) - Math.ceil(from) + 1 }, (_, i) => Math.ceil(from) + i);
}

/** Round values between two limits, at ever wider steps. */
function roundValues(from: number, to: number, leastStep = 0): number[][] {
  const unit = 10 ** Math.floor(Math.log10((to - from) / 10));
  const steps = [1, 2, 5, 10, 20, 50, 100].map((multiple) => Math.max(multiple * unit, leastStep));
  return steps.map((step) => integers(from / step, to / step).map((i) => i * step));
}

function linearTicks(from: number, to: number): Tick[][] {
  return roundValues(from, to).map((values) => values.map((value) => ({ value, label: label(value) })));
}

function ratioTicks(from: number, to: number): Tick[][] {
  const [first, last] = [from / Math.LN10, to / Math.LN10];
  const at = (ratio: number): Tick => ({ value: Math.log(ratio), label: label(ratio) });
  const powers = roundValues(first, last, 1).map((exponents) =>
    exponents.map((e) => (Math.abs(e) < 4 ? at(10 ** e) : { value: e * Math.LN10, label: typeset(`1e${e}`) })),
  );
  if (Math.max(-first, last) > 12) return powers;
  if (to - from < Math.log(3)) return roundValues(Math.exp(from), Math.exp(to)).map((ratios) => ratios.map(at));
  const series = LOG_SERIES.map((digits) =>
    integers(first - 1, last)
      .flatMap((e) => digits.map((digit) => at(digit * 10 ** e)))
      .filter(({ value }) => value >= from && value <= to),
  );
  return [...series, ...powers];
}

/** An axis that holds every value. With `asRatio` the values are logarithms, and the ticks are labelled as ratios. */
export function axisFor(values: number[], asRatio = false): Axis {
  const [least, most] = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  const margin = MARGIN * (most - least) || 1;
  const [from, to] = [least - margin, most + margin];
  const position = (value: number): number => (100 * (value - from)) / (to - from);

  const clearOfPrevious = (tick: Tick, i: number, ticks: Tick[]): boolean =>
    i === 0 ||
    position(tick.value) - position(ticks[i - 1].value) >=
      CHARACTER_WIDTH * (1.5 + (tick.label.length + ticks[i - 1].label.length) / 2);
  const choices = (asRatio ? ratioTicks : linearTicks)(from, to);
  return { position, ticks: choices.find((ticks) => ticks.length <= MOST_TICKS && ticks.every(clearOfPrevious)) ?? [] };
}
