// Nobody at the coordinator sees a site's rows, so each site is told roughly what its variables look like in the internal
// study, and looks for itself. It refuses only what no real population could show. Anything less is a doubt, which travels
// to the result.
import { InputError, Problems } from '#common';
import { inOrder } from '#estimation';
import { needsOf, type Frame, type Usage } from '#formula';
import { MODEL_TRAITS, type Expectation, type Plan } from '#protocol';
import { labelOf } from '#tables';
import type { Rows } from '../rows.js';
import { strayIn, type Stray } from './stray-values.js';

/** Each percentile is the mean of this many rows, so that none is a patient's value. */
const CROWD = 5;
const FEWEST_FOR_SCALE = 20;
const SAMPLE = 4000;
const FEW = 12;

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
  if (size < FEWEST_FOR_SCALE) return undefined;
  const sorted = inOrder(sample.subarray(0, size));
  const [low, middle, high] = [0.05, 0.5, 0.95].map((share) => {
    const first = Math.round(share * (sorted.length - CROWD));
    return rough(sorted.subarray(first, first + CROWD).reduce((sum, value) => sum + value) / CROWD);
  });
  return [low, middle, high];
}

/** The rows of each value in rising order, if there are few. */
function fewValuesOf(values: Float64Array): [value: number, rows: number][] | undefined {
  const seen = new Float64Array(FEW);
  const counts = new Int32Array(FEW);
  let size = 0;
  for (let row = 0; row < values.length; row++) {
    let place = 0;
    while (place < size && seen[place] !== values[row]) place++;
    if (place === FEW) return undefined;
    // Adding zero makes −0 into 0.
    if (place === size) seen[size++] = values[row] + 0;
    counts[place]++;
  }
  return Array.from({ length: size }, (_, k): [number, number] => [seen[k], counts[k]]).sort(([a], [b]) => a - b);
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

/** `certain` is refused. */
type Verdict = 'certain' | 'doubtful' | undefined;

/** Whether some few values, in rising order, are another coding than `codes`. */
function judgeCodes(own: number[], codes: number[]): Verdict {
  const others = own.filter((value) => !codes.includes(value));
  if (others.length === 0) return undefined;
  const last = codes[codes.length - 1];
  const largest = own[own.length - 1];
  if (largest >= 8 && largest <= 9 && largest - Math.max(last, ...own.filter((value) => value < 8)) > 3)
    return 'certain';
  // A count that is 0 or 1 in one place may reach 2 in another.
  if (codes.length === 2) return codes.every((code) => own.includes(code)) ? 'doubtful' : 'certain';
  // Sicker patients reach the next grade. Other codes also leave the first one behind.
  const shift = own[0] - codes[0];
  return shift !== 0 && (largest - last === shift || own[0] > last) ? 'doubtful' : undefined;
}

function judgeValues(values: Float64Array, codes: number[]): Verdict {
  const own = fewValuesOf(values)?.map(([value]) => value);
  if (own) return judgeCodes(own, codes);
  if (codes.length === 2) return 'certain';
  return (scaleOf(values)?.[1] ?? 0) > 3 * Math.max(...codes, 1) ? 'doubtful' : undefined;
}

/** A count can be 9 and a weight 99. Nothing real is 999 among ages, or −9 among amounts. */
function judgeStray({ values, areCodes, rest: [low, high] }: Stray): Verdict {
  const isUnreal = (value: number): boolean => (value < 0 ? low >= 0 && value <= -7 : value >= 77 && value > 2 * high);
  return areCodes && values.some(isUnreal) ? 'certain' : 'doubtful';
}

const apart = (ratio: number): number => (ratio > 0 ? Math.max(ratio, 1 / ratio) : Infinity);

function judgeUnits([low, middle, high]: number[], [ownLow, ownMiddle, ownHigh]: number[]): Verdict {
  if (low < 0 && high > 0) {
    const ratio = Math.max(-ownLow, ownHigh) / Math.max(-low, high);
    return ratio >= 4 || ratio <= 1 / 7 ? 'doubtful' : undefined;
  }
  const ratio = apart(ownMiddle / middle);
  const isOutside = ownMiddle < low || ownMiddle > high;
  // Another unit stretches the spread as it does the middle. Age does not.
  const isStretched = ((ownHigh - ownLow) / (high - low)) ** (ownMiddle / middle > 1 ? 1 : -1) >= ratio ** 0.7;
  if (ratio >= 10 && isStretched && ownLow > 0 && (ownLow > 3 * high || low > 3 * ownHigh)) return 'certain';
  const isBeyondReach = Math.abs(ownMiddle - middle) > 5 * (high - low);
  const isFar = isOutside && (ratio >= 5 || (ratio >= 2 && isStretched) || (ratio >= 1.5 && isBeyondReach));
  return isFar || (ratio >= 7 && apart(ownHigh / high) >= 7) ? 'doubtful' : undefined;
}

/** Shorter follow-up leaves the rate of events alone, and sicker patients the longest times. Another unit moves both. */
function judgeTimes(byTimes: number, byRate: number): Verdict {
  const least = byTimes > 1 === byRate > 1 ? Math.min(apart(byTimes), apart(byRate)) : 1;
  if (least >= 100) return 'certain';
  return least >= 3 && apart(byTimes) * apart(byRate) >= 25 ? 'doubtful' : undefined;
}

export function checkRange(name: string, values: Float64Array, [low, high]: [number, number], frame: Frame): void {
  const row = values.findIndex((value) => value < low || value > high);
  if (row < 0) return;
  const fault = `${name} is ${labelOf(values[row])}, outside its \`range\` of ${low} to ${high}. Correct it; if it stands for no value, list it under \`missing\`.`;
  throw frame.rowError('outside-range', row, name, fault);
}

/** Only `code` and `variable` may leave the site. */
export interface SiteDoubt {
  code: 'other-codes' | 'stray-values' | 'other-units' | 'other-time-scale';
  variable: string;
  detail: string;
}

function checkVariable(expected: Expectation, values: Float64Array, rows: Rows): SiteDoubt | undefined {
  const { name: variable, range, codes, scale, perEvent } = expected;
  const { frame } = rows;
  if (range) return void (range[0] < range[1] && checkRange(variable, values, outward(range), frame));
  const judged = (
    verdict: Verdict,
    code: SiteDoubt['code'],
    fault: string,
    place = frame.source,
  ): SiteDoubt | undefined => {
    const detail = `${place}: ${variable} ${fault} If the values are real, declare \`variables.${variable}.range\` in the plan.`;
    if (verdict === 'certain') throw new InputError(code, detail, { variable });
    return verdict && { code, variable, detail };
  };
  const doubts: (SiteDoubt | undefined)[] = [];
  if (codes) {
    const own =
      fewValuesOf(values)
        ?.map(([value]) => value)
        .join(', ') ?? 'many values';
    const fault = `holds ${own}, where other studies have the codes ${codes.join(', ')}. Recode it, or map it under the policy's \`columns\`.`;
    const rounded = codes.map((code) => Number(code.toPrecision(6)));
    doubts.push(judged(judgeValues(values, rounded), 'other-codes', fault));
  }
  const stray = strayIn(values);
  if (stray) {
    const fault = `is ${labelOf(stray.values[0])}, far from its other values. Correct it; if it stands for no value, list it under \`missing\`.`;
    doubts.push(judged(judgeStray(stray), 'stray-values', fault, frame.describeRow(values.indexOf(stray.values[0]))));
  }
  const own = scale && scaleOf(values);
  if (own) {
    const internal = scale.map(rough);
    const fault = `is about ${own[0]} to ${own[2]}, where the internal study has about ${internal[0]} to ${internal[2]}. Convert it to the same units.`;
    const byRate = perEvent && (followUpPerEvent(variable, rows) ?? perEvent) / rough(perEvent);
    doubts.unshift(
      byRate === undefined
        ? judged(judgeUnits(internal, own), 'other-units', fault)
        : judged(judgeTimes(own[2] / internal[2], byRate), 'other-time-scale', fault),
    );
  }
  return doubts.find(Boolean);
}

/** Holds a site's rows to what is expected of them. It refuses what is certainly wrong, and returns its doubts. */
export function checkExpectations(expected: Expectation[], rows: Rows): SiteDoubt[] {
  const problems = new Problems();
  const doubts = numericVariables(rows.frame, rows.usage).flatMap(([name, values]) => {
    const expectation = expected.find((one) => one.name === name);
    return (expectation && problems.attempt(() => checkVariable(expectation, values, rows))) ?? [];
  });
  problems.throwIfAny();
  return doubts;
}
