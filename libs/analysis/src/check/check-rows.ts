import { InputError, Problems, within } from '#common';
import {
  crossProduct,
  invertDesign,
  orthogonalized,
  requireMembers,
  requireVariation,
  summarize,
  type EstimandOf,
} from '#estimation';
import { INTERCEPT, parseFormula } from '#formula';
import { MODEL_TRAITS, type Model, type Question } from '#protocol';
import type { Rows } from '../rows/rows.js';

/** Finds a constant or collinear column. A shift of each column stands in for the intercept, or for Cox's baseline. */
function checkRank(formula: string, rows: Rows, model: Model): void {
  const { names, columns } = rows.design(formula);
  const shifted = !MODEL_TRAITS[model].hasIntercept || parseFormula(formula).intercept;
  const slopes = columns
    .filter((_, index) => names[index] !== INTERCEPT)
    .map((column) => (shifted ? column.map((value) => value - column[0]) : column));
  if (slopes.length === 0) return;
  const slopeNames = names.filter((name) => name !== INTERCEPT);
  try {
    within(rows.frame.source, () => invertDesign(crossProduct(slopes, slopes), slopeNames));
  } catch (error) {
    if (!orthogonalized({ names: slopeNames, columns: slopes }, shifted)) throw error;
  }
}

/** What a fit of these formulas would refuse before its first step. */
export function checkRows(rows: Rows, model: Model, formulas: string[]): void {
  const problems = new Problems();
  problems.attempt(() => {
    const { sample } = rows;
    within(rows.frame.source, () => requireVariation(sample));
  });
  for (const formula of formulas) problems.attempt(() => checkRank(formula, rows, model));
  problems.throwIfAny();
}

function checkEachSurvival(question: Question, rows: Rows, check: (figure: EstimandOf<'survival'>) => void): void {
  const problems = new Problems();
  for (const figure of rows.estimands(question)) {
    if (figure.kind === 'survival') problems.attempt(() => within(rows.frame.source, () => check(figure)));
  }
  problems.throwIfAny();
}

/** A site must be able to give each survival figure from its own subgroup. */
export function checkSiteSurvival(question: Question, rows: Rows): void {
  checkEachSurvival(question, rows, (figure) => summarize(rows.sample, [figure]));
}

/** The internal study predicts a survival figure from all of its rows. */
export function checkInternalSurvival(question: Question, rows: Rows): void {
  const { outcome } = rows.sample;
  if (outcome.kind !== 'survival') return;
  const last = outcome.time.reduce((most, time) => Math.max(most, time));
  const first = outcome.time.reduce((least, time, row) => (outcome.status[row] ? Math.min(least, time) : least), last);
  checkEachSurvival(question, rows, (figure) => {
    requireMembers(figure);
    const refuse = (code: string, fault: string): never => {
      const message = `The time of "${figure.label}" is ${fault} one, in the units of the data.`;
      throw new InputError(code, message, { variable: figure.label });
    };
    // The fit takes times that differ by rounding as tied, and has the last word on those.
    if (figure.time > last * (1 + 1e-6))
      refuse('time-past-follow-up', `past the last follow-up, ${last}. Choose an earlier`);
    if (figure.time < first * (1 - 1e-6))
      refuse('time-before-first-event', `before the first event, ${first}. Choose a later`);
  });
}
