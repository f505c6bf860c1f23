// Nobody at the coordinator sees a site's rows, so each site is told roughly what its variables look like in the internal
// study, and looks for itself. A fault must be one that an older or sicker population would not show.
import { InputError, Problems } from '#common';
import { needsOf, type Frame, type Usage } from '#formula';
import { MODEL_TRAITS, type Expectation, type Plan } from '#protocol';
import { labelOf } from '#tables';
import type { Rows } from '../rows.js';
import { strayIn } from './stray-values.js';

/** Each percentile is the mean of this many rows, so that none is a patient's value. */
const CROWD = 5;
const FEWEST_FOR_SCALE = 20;
const SAMPLE = 4000;

const rough = (value: number): number => Number(value.toPrecision(2));

/** A site rounds what it is sent, so that a request cannot close in on one of its values. */
function outward([low, high]: [number, number]): [number, number] {
  const step = 10 ** Math.floor(Math.log10((high - low) / 10));
  const tidy = (steps: number): number => Number((steps * step).toPrecision(14));
  return [tidy(Math.floor(low / step + 1e-9)), tidy(Math.ceil(high / step - 1e-9))];
}

function scaleOf(values: Float64Array): Expectation['scale'] {
  const stride = Math.ceil(values.length / SAMPLE);
  const sample = new Float64Array(Math.min(values.length, SAMPLE));
  let size = 0;
  for (let row = 0; row < values.length; row += stride) if (values[row] !== 0) sample[size++] = values[row];
  const sorted = sample.subarray(0, size).sort();
  if (sorted.length < FEWEST_FOR_SCALE) return undefined;
  const [low, middle, high] = [0.05, 0.5, 0.95].map((share) => {
    const first = Math.round(share * (sorted.length - CROWD));
    return rough(sorted.subarray(first, first + CROWD).reduce((sum, value) => sum + value) / CROWD);
  });
  return [low, middle, high];
}

/** The rows of each value in rising order, if there are at most 12 values. */
function fewValuesOf(values: Float64Array): [value: number, rows: number][] | undefined {
  const counts = new Map<number, number>();
  for (let row = 0; row < values.length; row++) {
    if (counts.set(values[row], (counts.get(values[row]) ?? 0) + 1).size > 12) return undefined;
  }
  return [...counts].sort(([a], [b]) => a - b);
}

function codesOf(values: Float64Array): number[] | undefined {
  const stray = strayIn(values)?.values ?? [];
  const counts = fewValuesOf(values)?.filter(([value]) => !stray.includes(value));
  if (!counts || counts.length < 2 || counts.length > 10) return undefined;
  if (counts.some(([value, rows]) => rows < CROWD && !/^\d$/.test(String(value)))) return undefined;
  const codes = counts.map(([value]) => value);
  return codes.length === 2 || codes.every((code, k) => Number.isInteger(code) && code === codes[0] + k)
    ? codes
    : undefined;
}

function followUpPerEvent(name: string, { frame, usage, sample: { outcome } }: Rows): number | undefined {
  const column = frame.column(name);
  if (outcome.kind !== 'survival' || outcome.entry || usage.outcome.kind !== 'survival' || column.type !== 'number')
    return undefined;
  if (usage.outcome.time.variables.join() !== name) return undefined;
  return (
    column.values.reduce((sum, time) => sum + time, 0) /
    Math.max(
      1,
      outcome.status.reduce((sum, event) => sum + event, 0),
    )
  );
}

/** The columns that are plain numbers, and no codes for levels. */
export function numericVariables(frame: Frame, usage: Usage): [name: string, values: Float64Array][] {
  return [...needsOf(usage).asValues].sort().flatMap((name): [string, Float64Array][] => {
    const [column, coding] = [frame.column(name), frame.coding.variables.find((one) => one.name === name)];
    return column.type === 'number' && coding?.type === 'number' ? [[name, column.values]] : [];
  });
}

export const declaredRange = ({ variables }: Pick<Plan, 'variables'>, name: string): Expectation['range'] =>
  Object.hasOwn(variables, name) ? variables[name].range : undefined;

/** From the internal rows. */
export function expectationOf(name: string, values: Float64Array, plan: Plan, rows: Rows): Expectation {
  const range = declaredRange(plan, name);
  if (range) return { name, range };
  // A count has no unit, and grows with exposure.
  if (MODEL_TRAITS[plan.model].outcome === 'count' && rows.usage.outcome.variables.includes(name)) return { name };
  const codes = codesOf(values);
  if (codes) return { name, codes };
  const [scale, perEvent] = [scaleOf(values), followUpPerEvent(name, rows)];
  return { name, ...(scale && { scale }), ...(scale && perEvent && { perEvent: rough(perEvent) }) };
}

function hasOtherCodes(values: Float64Array, codes: number[]): boolean {
  if (values.every((value) => codes.includes(value))) return false;
  if (codes.length === 2) return true;
  const [first, last] = [codes[0], codes[codes.length - 1]];
  const own = fewValuesOf(values)?.map(([value]) => value);
  if (!own) return (scaleOf(values)?.[1] ?? 0) > 3 * Math.max(last, 1);
  // Sicker patients reach the next grade. Other codes also leave the first one behind.
  const shift = own[0] - first;
  if (shift !== 0 && (own[own.length - 1] - last === shift || own[0] > last)) return true;
  const largest = own[own.length - 1];
  return largest >= 8 && largest <= 9 && largest - Math.max(last, ...own.filter((value) => value < 8)) > 3;
}

const apart = (ratio: number): number => (ratio > 0 ? Math.max(ratio, 1 / ratio) : Infinity);

function hasOtherUnits([low, middle, high]: number[], [ownLow, ownMiddle, ownHigh]: number[]): boolean {
  if (low < 0 && high > 0) {
    const ratio = Math.max(-ownLow, ownHigh) / Math.max(-low, high);
    return ratio >= 4 || ratio <= 1 / 7;
  }
  const ratio = apart(ownMiddle / middle);
  const isOutside = ownMiddle < low || ownMiddle > high;
  // Another unit stretches the spread as it does the middle. Age does not.
  const stretch = ((ownHigh - ownLow) / (high - low)) ** (ownMiddle / middle > 1 ? 1 : -1);
  const isBeyondReach = Math.abs(ownMiddle - middle) > 5 * (high - low);
  if (isOutside && (ratio >= 5 || (ratio >= 2 && stretch >= ratio ** 0.7) || (ratio >= 1.5 && isBeyondReach)))
    return true;
  return ratio >= 7 && apart(ownHigh / high) >= 7;
}

export function checkRange(name: string, values: Float64Array, [low, high]: [number, number], frame: Frame): void {
  const row = values.findIndex((value) => value < low || value > high);
  if (row < 0) return;
  const fault = `${name} is ${labelOf(values[row])}, outside its \`range\` of ${low} to ${high}. Correct it; if it stands for no value, list it under \`missing\`.`;
  throw frame.rowError('outside-range', row, name, fault);
}

function checkVariable({ name, range, codes, scale, perEvent }: Expectation, values: Float64Array, rows: Rows): void {
  const { frame } = rows;
  if (range) return range[0] < range[1] ? checkRange(name, values, outward(range), frame) : undefined;
  const orReal = `If the values are real, declare \`variables.${name}.range\` in the plan.`;
  const refusal = (code: string, fault: string): InputError =>
    new InputError(code, `${frame.source}: ${name} ${fault} ${orReal}`, { variable: name });
  if (
    codes &&
    hasOtherCodes(
      values,
      codes.map((code) => Number(code.toPrecision(6))),
    )
  ) {
    const own =
      fewValuesOf(values)
        ?.map(([value]) => value)
        .join(', ') ?? 'many values';
    throw refusal(
      'other-codes',
      `holds ${own}, where the internal study has the codes ${codes.join(', ')}. Recode it, or map it under the policy's \`columns\`.`,
    );
  }
  const stray = strayIn(values);
  if (stray) {
    const fault = `${name} is ${labelOf(stray.values[0])}, far from its other values. Correct it; if it stands for no value, list it under \`missing\`. ${orReal}`;
    throw frame.rowError('stray-values', values.indexOf(stray.values[0]), name, fault);
  }
  const [own, internal] = [scale && scaleOf(values), scale?.map(rough)];
  if (!own || !internal) return;
  const fault = `is about ${own[0]} to ${own[2]}, where the internal study has about ${internal[0]} to ${internal[2]}. Convert it to the same units.`;
  if (perEvent === undefined) {
    if (hasOtherUnits(internal, own)) throw refusal('other-units', fault);
    return;
  }
  // Shorter follow-up leaves the rate of events alone, and sicker patients the longest times. Another unit moves both.
  const [byTimes, byRate] = [own[2] / internal[2], (followUpPerEvent(name, rows) ?? perEvent) / rough(perEvent)];
  const isOther =
    byTimes > 1 === byRate > 1 && Math.min(apart(byTimes), apart(byRate)) >= 3 && apart(byTimes) * apart(byRate) >= 25;
  if (isOther) throw refusal('other-time-scale', fault);
}

/** Holds a site's rows to what is expected of them. Only a fault's code and variable may leave the site. */
export function checkExpectations(expected: Expectation[], rows: Rows): void {
  const problems = new Problems();
  for (const [name, values] of numericVariables(rows.frame, rows.usage)) {
    const expectation = expected.find((one) => one.name === name);
    if (expectation) problems.attempt(() => checkVariable(expectation, values, rows));
  }
  problems.throwIfAny();
}
