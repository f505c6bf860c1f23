import type { Result } from '#protocol';
import {
  coefficientTables,
  completeSites,
  effectTables,
  effectWriter,
  efficiencyNote,
  factsOf,
  fitsOf,
  fixed,
  howMuchPopulationsDiffer,
  imputationTables,
  intervalCells,
  modelName,
  optionalStudyColumns,
  ownModelTables,
  patientTables,
  predictionTables,
  pValue,
  statisticName,
  studySize,
  WEIGHTINGS_NOTE,
  type Noted,
} from '#report';
import { plainText } from '../terminal.js';

/** With more complete sites than this, their own models would bury the rest. */
const MOST_SITES = 15;

/** The first column is aligned left and the others right. */
export function table(rows: string[][]): string {
  const cells = rows.map((row) => row.map((cell) => plainText(cell).replace(/[\n\t]/g, ' ')));
  const widths = cells[0].map((_, j) => Math.max(...cells.map((row) => row[j].length)));
  const line = (row: string[]): string =>
    row.map((cell, j) => (j === 0 ? cell.padEnd(widths[j]) : cell.padStart(widths[j]))).join('  ');
  return cells.map((row) => line(row).trimEnd()).join('\n');
}

function heading(result: Result): string {
  const { name, formula } = result;
  return plainText(`${name}\n${modelName(result)}: ${formula}\n${factsOf(result).join(', ')}`);
}

function coefficients(result: Result): string {
  const { differ: both, names } = fitsOf(result);
  const statistic = statisticName(result);
  const test = [statistic, `Pr(>|${statistic}|)`];
  const rows = result.coefficients.map((coefficient) => {
    const { term, internal, estimate, se, p, relativeEfficiency } = coefficient;
    const write = effectWriter(coefficient, false);
    const own = [write(estimate), write(se), fixed(estimate / se, 2), pValue(p)];
    return both
      ? [term, write(internal.estimate), write(internal.se), ...own, fixed(relativeEfficiency, 2)]
      : [term, ...own];
  });
  const header = both ? ['', names[0], 'SE', names[1], 'SE', ...test, 'Efficiency'] : ['', 'Estimate', 'SE', ...test];
  return table([header, ...rows]);
}

/** Breaks lines at the width of a usual terminal. */
const wrapped = (text: string): string =>
  plainText(text)
    .replace(/(.{1,100})(?: |$)/g, '$1\n')
    .trimEnd();

const noted = ({ cells, note }: Noted): string => [table(cells), ...(note ? [wrapped(note)] : [])].join('\n');

function ownModels(result: Result): string[] {
  if (completeSites(result).length <= MOST_SITES) return ownModelTables(result).map(noted);
  return ['For each site’s own model, give --sites FILE.csv or --report FILE.html.'];
}

function studies(result: Result): string {
  const { studies: all, compatibility } = result;
  const extra = optionalStudyColumns(result);
  const test = ({ statistic, df, p }: Result['compatibility']): string[] => [
    fixed(statistic, 2),
    String(df),
    pValue(p),
  ];
  const cells = [
    ['Compatibility', 'N', 'Chi-square', 'df', 'p', ...extra.map(({ title }) => title)],
    ...all.map((study) => [
      study.name,
      studySize(study),
      ...test(study),
      ...extra.map(({ cell }) => cell(study) ?? ''),
    ]),
    ...(all.length > 1 ? [['All studies', '', ...test(compatibility), ...extra.map(() => '')]] : []),
  ];
  return noted({ label: 'Studies', cells, note: extra.flatMap(({ note }) => note ?? []).join(' ') });
}

/** A result for the terminal, in the manner of R's `summary()`. */
export function resultText(result: Result): string {
  const { heterogeneity } = result;
  const sections = [
    heading(result),
    ...patientTables(result).map(noted),
    coefficients(result),
    table(intervalCells(result)),
    ...[coefficientTables, effectTables].flatMap((tables) => tables(result).map(noted)),
    ...ownModels(result),
    ...[predictionTables, imputationTables].flatMap((tables) => tables(result).map(noted)),
    heterogeneity && `${howMuchPopulationsDiffer(heterogeneity)}\n${WEIGHTINGS_NOTE}`,
    result.studies.length > 0 && studies(result),
    fitsOf(result).differ && efficiencyNote(result),
  ];
  return `${sections.filter(Boolean).join('\n\n')}\n`;
}
