// Tables as plain cells, with the headings first, for the terminal and the page alike.
import { MODEL_TRAITS, type Result } from '#protocol';
import { effectWriter, fixed, intervalText, journalP, limitsWriter } from './numbers.js';
import { fitsOf, predictionName } from './wording.js';

export function predictionCells(result: Result): string[][] {
  const { model, predictions = [] } = result;
  const fits = fitsOf(result);
  const isTimed = MODEL_TRAITS[model].outcome === 'survival';
  const rows = predictions.map((prediction) => {
    const { name, time, atLeast } = prediction;
    return [
      atLeast === undefined ? name : `${name}: ${atLeast} or higher`,
      ...(isTimed ? [String(time)] : []),
      ...fits.of(prediction).map((fit) => intervalText(fit, limitsWriter(prediction))),
    ];
  });
  return [[`${predictionName(result)} (95% CI)`, ...(isTimed ? ['By time'] : []), ...fits.names], ...rows];
}

export const THRESHOLDS_NOTE =
  'The log odds of the lower level or below are the threshold less the linear predictor, so an odds ratio above 1 means higher levels.';

export function thresholdCells(result: Result): string[][] {
  const fits = fitsOf(result);
  const rows = (result.thresholds ?? []).map((threshold) => [
    threshold.label ?? threshold.term,
    ...fits.of(threshold).map((fit) => intervalText(fit, effectWriter(threshold, false))),
  ]);
  return [['Threshold (95% CI)', ...fits.names], ...rows];
}

export function termTestCells(result: Result): string[][] {
  const fits = fitsOf(result);
  const rows = (result.termTests ?? []).map((test) => [
    test.term,
    String(test.df),
    ...fits.of(test).flatMap(({ statistic, p }) => [fixed(statistic, 2), journalP(p)]),
  ]);
  return [['Whole term', 'df', ...fits.names.flatMap((name) => [fits.differ ? `${name} χ²` : 'χ²', 'p'])], ...rows];
}
