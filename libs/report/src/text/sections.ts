// The tables that a result has, each with its note, for the terminal and the page alike. A list is empty where it has none.
import type { Result } from '#protocol';
import { effectCells, effectsNote } from './effects.js';
import { completeCaseCells, completeCaseNote, missingCells, missingNote } from './imputation.js';
import { hasPatients, patientCells, patientsNote } from './patients.js';
import { completeSites, hasOwnPredictions, ownModelCells, ownPredictionCells } from './sites.js';
import { coefficientCells, predictionCells, termTestCells } from './tables.js';

export interface Noted {
  label: string;
  /** The headings come first. A name that starts with spaces belongs to the row above. */
  cells: string[][];
  note?: string;
}

export const patientTables = (result: Result): Noted[] =>
  hasPatients(result)
    ? [{ label: 'Each study’s patients', cells: patientCells(result), note: patientsNote(result) }]
    : [];

export function imputationTables(result: Result): Noted[] {
  const { imputation } = result;
  if (!imputation?.variables.length) return [];
  return [
    {
      label: 'Observed and imputed values',
      cells: missingCells(result, imputation),
      note: missingNote(result, imputation),
    },
    {
      label: 'With and without imputation',
      cells: completeCaseCells(result, imputation),
      note: completeCaseNote(imputation),
    },
  ];
}

export const effectTables = (result: Result): Noted[] =>
  result.effects?.length ? [{ label: 'Effects', cells: effectCells(result), note: effectsNote(result) }] : [];

export function predictionTables(result: Result): Noted[] {
  const note = 'Each site’s predictions use its own model.';
  return [
    ...(result.predictions ? [{ label: 'Predictions', cells: predictionCells(result) }] : []),
    ...(hasOwnPredictions(result)
      ? [{ label: 'Each site’s predictions', cells: ownPredictionCells(result), note }]
      : []),
  ];
}

export function ownModelTables(result: Result): Noted[] {
  const note = '“Alone” is from the site’s rows only. “With the others” is the best estimate for its own patients.';
  return completeSites(result).length > 0
    ? [{ label: 'Each site’s own model', cells: ownModelCells(result), note }]
    : [];
}

/** What follows the table of coefficients. */
export function coefficientTables(result: Result): Noted[] {
  const tables: Noted[] = [
    {
      label: 'Thresholds',
      cells: coefficientCells(result, 'Threshold', result.thresholds),
      note: 'The log odds of the lower level or below are the threshold less the linear predictor, so an odds ratio above 1 means higher levels.',
    },
    {
      label: 'Model of the competing events',
      cells: coefficientCells(result, 'Competing events: hazard ratio', result.competingCoefficients, true),
      note: 'A term can lower the cumulative incidence of the event by raising the hazard of its competitors.',
    },
    {
      label: 'Tests of whole terms',
      cells: termTestCells(result),
      note: 'Each is Wald’s test that all coefficients of a term are zero.',
    },
  ];
  return tables.filter(({ cells }) => cells.length > 1);
}
