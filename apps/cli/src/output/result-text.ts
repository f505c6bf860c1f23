import type { Coefficient, Model, Result } from '#protocol';
import { plainText } from '../terminal.js';

const MODELS: Record<Model, { name: string; ratio?: string }> = {
  linear: { name: 'Linear' },
  logistic: { name: 'Logistic', ratio: 'Odds ratio' },
  poisson: { name: 'Poisson', ratio: 'Rate ratio' },
  cox: { name: 'Cox', ratio: 'Hazard ratio' },
};

/** The first column is aligned left and the others right. */
function table(rows: string[][]): string {
  const cells = rows.map((row) => row.map((cell) => plainText(cell).replace(/[\n\t]/g, ' ')));
  const widths = cells[0].map((_, j) => Math.max(...cells.map((row) => row[j].length)));
  const line = (row: string[]): string =>
    row.map((cell, j) => (j === 0 ? cell.padEnd(widths[j]) : cell.padStart(widths[j]))).join('  ');
  return cells.map((row) => line(row).trimEnd()).join('\n');
}

/** Enough decimals to show `digits` digits of the uncertainty. */
function rounded(value: number, uncertainty: number, digits: number): string {
  const decimals = Math.max(digits - 1 - Math.floor(Math.log10(uncertainty)), 0);
  return decimals > 8 || Math.abs(value) >= 1e9 ? value.toExponential(3) : value.toFixed(decimals);
}

function pValue(p: number): string {
  if (p < 2e-16) return '<2e-16';
  return p < 0.001 ? p.toExponential(1) : p.toFixed(3);
}

function heading(result: Result): string {
  const { name, model, formula, n, events, rowsDropped, ties, variance, weighting } = result;
  const facts = [
    `${n} internal rows`,
    events !== undefined && `${events} events`,
    rowsDropped > 0 && `${rowsDropped} incomplete rows dropped`,
    ties && `${ties === 'efron' ? 'Efron' : 'Breslow'} ties`,
    `${variance === 'robust' ? 'robust' : 'model-based'} variance`,
    weighting === 'adaptive' && 'adaptive weighting',
  ];
  return plainText(`${name}\n${MODELS[model].name} model: ${formula}\n${facts.filter(Boolean).join(', ')}`);
}

function coefficients(result: Result): string {
  const both = result.studies.length > 0;
  const rows = result.coefficients.map(({ term, internal, estimate, se, p, relativeEfficiency }) => {
    const show = (value: number): string => rounded(value, se, 3);
    const own = [show(estimate), show(se), (estimate / se).toFixed(2), pValue(p)];
    return both
      ? [term, show(internal.estimate), show(internal.se), ...own, relativeEfficiency.toFixed(2)]
      : [term, ...own];
  });
  const header = both
    ? ['', 'Internal', 'SE', 'Integrated', 'SE', 'z', 'Pr(>|z|)', 'Efficiency']
    : ['', 'Estimate', 'SE', 'z', 'Pr(>|z|)'];
  return table([header, ...rows]);
}

function intervals(result: Result): string {
  const { ratio } = MODELS[result.model];
  const scale = ratio ? Math.exp : (value: number): number => value;
  const rows = result.coefficients
    .filter(({ term }) => !ratio || term !== '(Intercept)')
    .map((coefficient) => {
      const width = scale(coefficient.upper) - scale(coefficient.lower);
      const show = (value: number): string =>
        ratio ? rounded(scale(value), Math.min(width, scale(value), 0.5), 2) : rounded(value, coefficient.se, 3);
      const interval = ({ estimate, lower, upper }: Coefficient['internal']): string =>
        `${show(estimate)} (${show(lower)}, ${show(upper)})`;
      return [coefficient.term, interval(coefficient.internal), interval(coefficient)];
    });
  const all = [[`${ratio ?? 'Estimate'} (95% CI)`, 'Internal', 'Integrated'], ...rows];
  return table(result.studies.length > 0 ? all : all.map((row) => row.slice(0, 2)));
}

function studies({ studies: all, compatibility, weighting }: Result): string {
  const columns: [string, (study: Result['studies'][number]) => string | undefined][] = [
    ['Dropped', ({ rowsDropped }) => (rowsDropped ? String(rowsDropped) : undefined)],
    ['Weight', ({ weight }) => (weighting === 'adaptive' ? weight.toPrecision(2) : undefined)],
    ['Baseline ratio', ({ baseline }) => baseline?.estimate.toPrecision(3)],
    ['Effective rows', ({ caseMix }) => caseMix?.effectiveSampleSize.toFixed(0)],
  ];
  const extra = columns.filter(([, cell]) => all.some(cell));
  const test = ({ statistic, df, p }: Result['compatibility']): string[] => [
    statistic.toFixed(2),
    String(df),
    pValue(p),
  ];
  return table([
    ['Compatibility', 'N', 'Chi-square', 'df', 'p', ...extra.map(([title]) => title)],
    ...all.map((study) => [study.name, String(study.n), ...test(study), ...extra.map(([, cell]) => cell(study) ?? '')]),
    ...(all.length > 1 ? [['All studies', '', ...test(compatibility), ...extra.map(() => '')]] : []),
  ]);
}

/** A result for the terminal, in the manner of R's `summary()`. */
export function resultText(result: Result): string {
  const sections = [heading(result), coefficients(result), intervals(result)];
  if (result.studies.length > 0) {
    sections.push(studies(result), 'Efficiency is the internal variance over the integrated variance.');
  }
  return `${sections.join('\n\n')}\n`;
}
