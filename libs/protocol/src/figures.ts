import * as z from 'zod';

type Figure = z.ZodType<number, number | string>;

const NUMERAL = String.raw`[-+−–]? ?(?:\d+(?:[.,·]\d*)?|[.·]\d+)(?:[eE][-+−]?\d+)?`;
const PASTED = new RegExp(`^(${NUMERAL}) ?(%?)$`);
const RANGE = new RegExp(String.raw`^[([]?(${NUMERAL}) ?(%?) ?(?:to|[-–—;]|, ) ?(${NUMERAL}) ?(%?)[)\]]?$`);

const tidied = (text: string): string => text.trim().replace(/\s+/g, ' ');

/** The number that a journal's typography means, or why there is none. */
function readPasted(text: string, allowPercent: boolean): number | string {
  const [, numeral, percent] = PASTED.exec(tidied(text)) ?? [];
  if (!numeral) return `must be a number, not "${text.slice(0, 60)}"`;
  if (percent && !allowPercent) return `cannot be a percentage (${text}). Write the number itself`;
  if (/^\D*[1-9]\d{0,2},\d{3}$/.test(numeral)) {
    return `is ${numeral}, which could be ${numeral.replace(',', '')} or ${numeral.replace(',', '.')}. Write one of those`;
  }
  const [digits, power = '0'] = numeral.replace(/[−–]/g, '-').replace(/[,·]/, '.').replace(' ', '').split(/e/i);
  // Moving the point gives exactly 0.561 for 56.1%, where dividing would not.
  const value = Number(`${digits}e${Number(power) - (percent ? 2 : 0)}`);
  return Number.isFinite(value) ? value : 'is too large';
}

function figureSchema(allowPercent: boolean): Figure {
  const pasted = z.string().transform((text, context) => {
    const value = readPasted(text, allowPercent);
    if (typeof value === 'number') return value;
    context.addIssue({ code: 'custom', message: value });
    return z.NEVER;
  });
  return z.union([z.number(), pasted]);
}

/** A number, or one pasted from a paper, such as `−0·41`. */
export const figure = figureSchema(false);

/** A figure that may also be a percentage: `56%` is 0.56. */
export const proportion = figureSchema(true);

export function positive(schema: Figure): Figure {
  return schema.pipe(z.number().positive());
}

/** A whole number, so that a comma or point in it can only separate thousands. */
export const count = z.union([
  z.int().positive(),
  z
    .string()
    .regex(/^[1-9]\d{0,2}(?:[,.\s'’]?\d{3}){0,4}$/, 'must be a whole number or "population"')
    .transform((text) => Number(text.replace(/\D/g, ''))),
]);

/** Two figures, in a list or pasted as `2.0–4.8` or `52 to 60%`. */
export function intervalOf(schema: Figure): z.ZodType<[number, number], [number | string, number | string] | string> {
  const error = 'must be two numbers, as in [2.0, 4.8]';
  const pair = z.tuple([schema, schema], { error });
  const pasted = z.string().transform((text, context): [number | string, number | string] => {
    const [, lower, lowerPercent, upper, upperPercent] = RANGE.exec(tidied(text)) ?? [];
    if (lower) return [lowerPercent ? `${lower}%` : lower + upperPercent, upper + upperPercent];
    context.addIssue({ code: 'custom', message: error });
    return z.NEVER;
  });
  return z.union([pair, pasted.pipe(pair)], { error });
}

/** A two-sided p-value, or the bound on one that a paper prints, as in `<0.001`. */
export const pValue: Figure = z
  .union([
    z.number(),
    z
      .string()
      .transform((text) => text.replace(/^\s*p?\s*[<≤=]\s*/i, ''))
      .pipe(figure as z.ZodType<number, string>),
  ])
  .pipe(z.number().min(1e-300).max(1));

/** 90, 90% and 0.9 are the same. */
export const confidenceLevel: Figure = proportion
  .transform((level) => (level > 1 ? level / 100 : level))
  .pipe(z.number().min(0.5).max(0.9999));

type PrintedEstimate = {
  estimate?: number | string;
  ratio?: number | string;
  se?: number | string;
  ci?: [number | string, number | string] | string;
  p?: number | string;
  per?: number | string;
  level?: number | string;
  digits?: number;
};

/** Takes the interval out of a figure that was pasted whole, as `1.5 (95% CI 1.2–1.9)`. */
export function splitPrintedInterval(given: PrintedEstimate): PrintedEstimate {
  if (typeof given !== 'object' || given === null || given.ci !== undefined) return given;
  const key = given.ratio === undefined ? 'estimate' : 'ratio';
  const whole = new RegExp(String.raw`^(${NUMERAL}) ?[([] ?(?:(\d\d(?:\.\d)?%) ?CI[:,]? ?)?(.+)[)\]]$`, 'i');
  const [, value, level, ci] = whole.exec(tidied(String(given[key]))) ?? [];
  return value ? { ...(level && { level }), ...given, [key]: value, ci } : given;
}
