import type { Result } from '#protocol';
import {
  BLUR_NOTE,
  effectCells,
  effectsNote,
  effectWriter,
  EFFICIENCY_NOTE,
  factsOf,
  fixed,
  hasPatients,
  howMuchPopulationsDiffer,
  intervalHeading,
  intervalText,
  isEffect,
  isRatioModel,
  modelName,
  optionalStudyColumns,
  otherWeighting,
  patientCells,
  predictionCells,
  pValue,
  studySize,
  termName,
  termTestCells,
  thresholdCells,
  THRESHOLDS_NOTE,
  WEIGHTINGS_NOTE,
} from '#report';
import { plainText } from '../terminal.js';

/** The first column is aligned left and the others right. */
function table(rows: string[][]): string {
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
  const both = result.studies.length > 0;
  const rows = result.coefficients.map((coefficient) => {
    const { term, internal, estimate, se, p, relativeEfficiency } = coefficient;
    const write = effectWriter(coefficient, false);
    const own = [write(estimate), write(se), fixed(estimate / se, 2), pValue(p)];
    return both
      ? [term, write(internal.estimate), write(internal.se), ...own, fixed(relativeEfficiency, 2)]
      : [term, ...own];
  });
  const header = both
    ? ['', 'Internal', 'SE', 'Integrated', 'SE', 'z', 'Pr(>|z|)', 'Efficiency']
    : ['', 'Estimate', 'SE', 'z', 'Pr(>|z|)'];
  return table([header, ...rows]);
}

function intervals(result: Result): string {
  const asRatio = isRatioModel(result.model);
  const other = otherWeighting(result);
  const rows = result.coefficients.flatMap((coefficient, j) => {
    if (asRatio && !isEffect(coefficient)) return [];
    const write = effectWriter(coefficient, asRatio);
    const fits = [coefficient.internal, coefficient, ...(other ? [other.coefficients[j]] : [])];
    return [[termName(coefficient), ...fits.map((fit) => intervalText(fit, write))]];
  });
  const integrated = other ? [`Integrated, ${result.weighting}`, `If ${other.name}`] : ['Integrated'];
  const all = [[intervalHeading(result.model), 'Internal', ...integrated], ...rows];
  return table(result.studies.length > 0 ? all : all.map((row) => row.slice(0, 2)));
}

function studies(result: Result): string {
  const { studies: all, compatibility } = result;
  const extra = optionalStudyColumns(result);
  const test = ({ statistic, df, p }: Result['compatibility']): string[] => [
    fixed(statistic, 2),
    String(df),
    pValue(p),
  ];
  return table([
    ['Compatibility', 'N', 'Chi-square', 'df', 'p', ...extra.map(({ title }) => title)],
    ...all.map((study) => [
      study.name,
      studySize(study),
      ...test(study),
      ...extra.map(({ cell }) => cell(study) ?? ''),
    ]),
    ...(all.length > 1 ? [['All studies', '', ...test(compatibility), ...extra.map(() => '')]] : []),
  ]);
}

/** A result for the terminal, in the manner of R's `summary()`. */
export function resultText(result: Result): string {
  const sections = [
    heading(result),
    ...(hasPatients(result) ? [table(patientCells(result))] : []),
    coefficients(result),
    intervals(result),
    ...(result.thresholds ? [`${table(thresholdCells(result))}\n${THRESHOLDS_NOTE}`] : []),
    ...(result.termTests?.length ? [table(termTestCells(result))] : []),
    ...(result.effects?.length ? [`${table(effectCells(result))}\n${plainText(effectsNote(result))}`] : []),
    ...(result.predictions ? [table(predictionCells(result))] : []),
  ];
  if (result.studies.length > 0) {
    const { heterogeneity } = result;
    if (heterogeneity) sections.push(`${howMuchPopulationsDiffer(heterogeneity)}\n${WEIGHTINGS_NOTE}`);
    sections.push(studies(result), EFFICIENCY_NOTE);
    if (result.studies.some(({ blur }) => blur)) sections.push(BLUR_NOTE);
  }
  return `${sections.join('\n\n')}\n`;
}
