import type { Coefficient, Result } from '#protocol';
import { isEffect, isRatioModel } from './wording.js';

const FIGURES = ['estimate', 'se', 'lower', 'upper', 'p', 'ratio', 'ratio_lower', 'ratio_upper'];
const HEADER = ['term', ...FIGURES, ...FIGURES.map((name) => `internal_${name}`), 'relative_efficiency'];

/**
 * Text that a spreadsheet shows and never runs. It is always quoted and stands first on its line, so it stays one cell
 * even where the spreadsheet expects semicolons.
 */
function textCell(text: string): string {
  const oneLine = text.replace(/\p{Cc}/gu, ' ');
  const inert = /^\s*[=+\-@＝＋－＠]/.test(oneLine) ? `'${oneLine}` : oneLine;
  return `"${inert.replaceAll('"', '""')}"`;
}

function figures({ estimate, se, lower, upper, p }: Coefficient['internal'], hasRatio: boolean): (number | '')[] {
  const ratios = [estimate, lower, upper].map(Math.exp).map((ratio) => (hasRatio && ratio < Infinity ? ratio : ''));
  return [estimate, se, lower, upper, p, ...ratios];
}

/** One line for each coefficient, unrounded, with the same columns for every model. */
export function resultCsv({ model, coefficients }: Result): string {
  const rows = coefficients.map((coefficient) => {
    const hasRatio = isRatioModel(model) && isEffect(coefficient);
    const { term, internal, relativeEfficiency } = coefficient;
    return [textCell(term), ...figures(coefficient, hasRatio), ...figures(internal, hasRatio), relativeEfficiency];
  });
  return csvOf([HEADER, ...rows]);
}

/** One line for each prediction, unrounded. */
export function predictionsCsv({ predictions = [] }: Result): string {
  const limits = ['estimate', 'lower', 'upper'] as const;
  return csvOf([
    ['name', 'time', ...limits, ...limits.map((limit) => `internal_${limit}`)],
    ...predictions.map((own) => [
      textCell(own.name),
      own.time ?? '',
      ...[own, own.internal].flatMap((fit) => limits.map((limit) => fit[limit])),
    ]),
  ]);
}

function csvOf(rows: (string | number)[][]): string {
  const text = rows.map((row) => `${row.join(',')}\n`).join('');
  // Excel reads UTF-8 only after a byte-order mark, which some other readers trip over. ASCII needs none.
  return /\P{ASCII}/u.test(text) ? `\uFEFF${text}` : text;
}
