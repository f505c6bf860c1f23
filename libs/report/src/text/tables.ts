// Tables as plain cells, with the headings first, for the terminal and the page alike.
import { MODEL_TRAITS, type Coefficient, type Result } from '#protocol';
import { otherWeighting } from './heterogeneity.js';
import { effectWriter, fixed, intervalText, journalP, limitsWriter, type Interval } from './numbers.js';
import { newSiteOf } from './sites.js';
import { fitsOf, intervalHeading, isEffect, isRatioModel, predictedName, predictionName, termName } from './wording.js';

/** `other` is the interval for a new site, or the estimate under the weighting that the plan did not choose. */
export type Series = 'internal' | 'integrated' | 'other';
export type Fits = Partial<Record<Series, Interval & { p?: number }>>;

/** The intervals that stand side by side for a term: what each is called, and those of the coefficient at a place. */
export function shownFits(result: Result): { names: Map<Series, string>; of(place: number): Fits } {
  const { consortium, weighting, coefficients } = result;
  const {
    differ,
    names: [before],
  } = fitsOf(result);
  const isOfSites = consortium !== undefined && weighting === 'random';
  const other = isOfSites ? { name: 'A new site', fits: coefficients.map(newSiteOf) } : otherWeighting(result);
  const names = new Map<Series, string>();
  if (differ || !consortium) names.set('internal', differ ? before : 'Internal');
  if (differ || consortium) {
    const name = differ ? 'Integrated' : 'All sites';
    names.set('integrated', isOfSites ? 'Average site' : other ? `${name}, ${weighting}` : name);
  }
  if (other) names.set('other', other.name);
  const of = (place: number): Fits => {
    const all = { internal: coefficients[place].internal, integrated: coefficients[place], other: other?.fits[place] };
    return Object.fromEntries([...names.keys()].map((series) => [series, all[series]]));
  };
  return { names, of };
}

/** Each term with its intervals, as ratios where the model has them. */
export function intervalCells(result: Result): string[][] {
  const asRatio = isRatioModel(result.model);
  const { names, of } = shownFits(result);
  const rows = result.coefficients.flatMap((coefficient, j) => {
    if (asRatio && !isEffect(coefficient)) return [];
    const write = effectWriter(coefficient, asRatio);
    return [[termName(coefficient), ...Object.values(of(j)).map((fit) => intervalText(fit, write))]];
  });
  return [[intervalHeading(result.model), ...names.values()], ...rows];
}

export function predictionCells(result: Result): string[][] {
  const { model, predictions = [] } = result;
  const fits = fitsOf(result);
  const isTimed = MODEL_TRAITS[model].outcome === 'survival';
  const rows = predictions.map((prediction) => {
    return [
      predictedName(prediction),
      ...(isTimed ? [String(prediction.time)] : []),
      ...fits.of(prediction).map((fit) => intervalText(fit, limitsWriter(prediction))),
    ];
  });
  return [[`${predictionName(result)} (95% CI)`, ...(isTimed ? ['By time'] : []), ...fits.names], ...rows];
}

/** Coefficients that stand apart from the model's own, such as thresholds. */
export function coefficientCells(
  result: Result,
  heading: string,
  coefficients: Coefficient[] = [],
  asRatio = false,
): string[][] {
  const fits = fitsOf(result);
  const rows = coefficients.map((one) => [
    termName(one),
    ...fits.of(one).map((fit) => intervalText(fit, effectWriter(one, asRatio))),
  ]);
  return [[`${heading} (95% CI)`, ...fits.names], ...rows];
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
