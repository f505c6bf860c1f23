import type { Coefficient, Result } from '#protocol';
import { isEffect, isRatioModel } from './wording.js';

type Cell = string | number;

const FIGURES = ['estimate', 'se', 'lower', 'upper', 'p', 'ratio', 'ratio_lower', 'ratio_upper'];
const HEADER = ['term', ...FIGURES, ...FIGURES.map((name) => `internal_${name}`), 'relative_efficiency'];

/**
 * Text that a spreadsheet shows and never runs. Where the spreadsheet expects semicolons, quotes hold a cell together
 * only at the start of a line, so what follows a semicolon is made inert too.
 */
function textCell(text: string): string {
  const oneLine = text.replace(/\p{Cc}/gu, ' ');
  const inert = oneLine.replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'");
  return `"${inert.replaceAll('"', '""')}"`;
}

function figures({ estimate, se, lower, upper, p }: Coefficient['internal'], hasRatio: boolean): (number | '')[] {
  const ratios = [estimate, lower, upper].map(Math.exp).map((ratio) => (hasRatio && ratio < Infinity ? ratio : ''));
  return [estimate, se, lower, upper, p, ...ratios];
}

/** One line for each coefficient and threshold, unrounded, with the same columns for every model. */
export function resultCsv({ model, coefficients, thresholds = [] }: Result): string {
  const line = (coefficient: Coefficient, hasRatio: boolean): Cell[] => {
    const { term, internal, relativeEfficiency } = coefficient;
    return [textCell(term), ...figures(coefficient, hasRatio), ...figures(internal, hasRatio), relativeEfficiency];
  };
  return csvOf([
    HEADER,
    ...coefficients.map((coefficient) => line(coefficient, isRatioModel(model) && isEffect(coefficient))),
    ...thresholds.map((threshold) => line(threshold, false)),
  ]);
}

const LIMITS = ['estimate', 'lower', 'upper'] as const;
const INFERENCE = ['estimate', 'se', 'lower', 'upper', 'p'] as const;

const withInternal = (names: readonly string[]): string[] => [...names, ...names.map((name) => `internal_${name}`)];

function ofBoth<Name extends string>(
  names: readonly Name[],
  both: Record<Name, number> & { internal: Record<Name, number> },
): number[] {
  return [both, both.internal].flatMap((fit) => names.map((name) => fit[name]));
}

/** One line for each prediction, unrounded. */
export function predictionsCsv({ predictions = [] }: Result): string {
  const isOrdinal = predictions.some(({ atLeast }) => atLeast !== undefined);
  return csvOf([
    ['name', 'time', ...withInternal(LIMITS), ...(isOrdinal ? ['at_least'] : [])],
    ...predictions.map((own) => [
      textCell(own.name),
      own.time ?? '',
      ...ofBoth(LIMITS, own),
      ...(isOrdinal ? [textCell(own.atLeast ?? '')] : []),
    ]),
  ]);
}

/** One line for each effect, unrounded, with its two arms. */
export function effectsCsv({ effects = [] }: Result): string {
  const ofArm = (arm: string): string[] => ['value', ...LIMITS].map((name) => `${arm}_${name}`);
  return csvOf([
    [
      'name',
      'measure',
      'variable',
      'time',
      'where',
      ...withInternal(INFERENCE),
      ...['reference', 'arm'].flatMap(ofArm),
    ],
    ...effects.map((effect) => [
      textCell(effect.name),
      effect.measure,
      textCell(effect.variable),
      effect.time ?? '',
      textCell(effect.where ?? ''),
      ...ofBoth(INFERENCE, effect),
      ...effect.arms.flatMap((arm) => [
        typeof arm.value === 'number' ? arm.value : textCell(String(arm.value)),
        ...LIMITS.map((limit) => arm[limit]),
      ]),
    ]),
  ]);
}

function csvOf(rows: Cell[][]): string {
  const text = rows.map((row) => `${row.join(',')}\n`).join('');
  // Excel reads UTF-8 only after a byte-order mark, which some other readers trip over. ASCII needs none.
  return /\P{ASCII}/u.test(text) ? `\uFEFF${text}` : text;
}
