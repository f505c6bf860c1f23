import { THRESHOLD, type Design, type Estimand, type ExternalStudy } from '#estimation';
import type { Warning } from '#protocol';
import { listed } from './wording.js';

// A sandwich variance comes from the rows that bear on a figure, and is too small when they are few: with one row
// it is zero. These warnings need rows, and name no count, as they travel in the aggregates.

/** Whether a column of zeros and ones has both, but fewer than `count` of one of them. */
function isSparse(column: Float64Array, count: number): boolean {
  let ones = 0;
  for (let i = 0; i < column.length; i++) {
    if (column[i] * (1 - column[i]) !== 0) return false;
    ones += column[i];
    if (ones >= count && i + 1 - ones >= count) return false;
  }
  return ones > 0 && ones < column.length;
}

function hasFewMembers(members: Uint8Array, count: number): boolean {
  let found = 0;
  for (let i = 0; i < members.length && found < count; i++) found += members[i];
  return found < count;
}

function sparseFigures(estimands: Estimand[], atLevel: number, inSubgroup: number): string[] {
  const labels = estimands.flatMap((estimand) => {
    if (estimand.kind === 'mean') return [];
    if (estimand.kind !== 'coefficient') return hasFewMembers(estimand.members, inSubgroup) ? [estimand.label] : [];
    const column = estimand.design.columns.at(estimand.column);
    return column && isSparse(column, atLevel) ? [estimand.label] : [];
  });
  return [...new Set(labels)].map((label) => `"${label}"`);
}

function fewRows(study: string, figures: string[], whose: string): Warning[] {
  if (figures.length === 0) return [];
  const message = `Study "${study}": very few ${whose} rows bear on ${listed(figures)}, so intervals may be much too narrow. Merge small levels or subgroups, or leave the figure out.`;
  return [{ code: 'few-rows', study, message }];
}

/** `isChosen`: the errors are robust only because the plan says so. */
export function sparseInternalWarnings(
  design: Design,
  robust: boolean,
  studies: ExternalStudy[],
  isChosen = true,
): Warning[] {
  const warnings = studies.flatMap(({ name, estimands }) =>
    fewRows(name, sparseFigures(estimands, THRESHOLD.rowsAtLevel, THRESHOLD.rowsInSubgroup), 'internal'),
  );
  const terms = robust ? design.names.filter((_, j) => isSparse(design.columns[j], THRESHOLD.rowsAtLevel)) : [];
  if (terms.length === 0) return warnings;
  const message = `Very few internal rows bear on ${listed(terms.map((term) => `"${term}"`))}, so robust standard errors may be much too small. Merge small levels${isChosen ? ', or set `variance: model`' : ''}.`;
  return [...warnings, { code: 'few-rows', message }];
}

export function sparseSiteWarnings(study: string, estimands: Estimand[]): Warning[] {
  return fewRows(study, sparseFigures(estimands, THRESHOLD.rowsAtSite, THRESHOLD.rowsAtSite), 'of its');
}
