import { MODEL_TRAITS, type Coefficient, type Model, type Result } from '#protocol';
import { count } from './numbers.js';

export const TIES = { breslow: 'Breslow', efron: 'Efron' };

/** What the other studies are held against, as in "the … rows" and "the … fit". */
export const basisOf = ({ consortium }: Result): string => (consortium ? 'complete sites’' : 'internal');

export const efficiencyNote = (result: Result): string =>
  `Efficiency is the ${basisOf(result)} variance over the integrated variance.${result.consortium && result.weighting === 'random' ? ' Part of a gain may come from knowing better how much sites differ.' : ''}`;

/** The studies that add figures to a fit, which a complete site does not. */
export const addedStudies = ({ studies }: Result): Result['studies'] => studies.filter(({ own }) => !own);

/** The two sets of estimates in a result: the one under `internal`, and the final one. */
interface Sides {
  /** False where nothing was added to the first, so that there is only one to show. */
  differ: boolean;
  /** The headings of those that are shown. */
  names: string[];
  /** Those that are shown, of anything that has both. */
  of<Fit>(both: NoInfer<Fit> & { internal: Fit }): Fit[];
}

export function fitsOf(result: Result): Sides {
  // A site's own copy of a result lists no other study.
  const differ =
    addedStudies(result).length > 0 ||
    result.coefficients.some(({ relativeEfficiency }) => Math.abs(relativeEfficiency - 1) > 1e-6);
  return {
    differ,
    names: differ ? [result.consortium ? 'Complete sites' : 'Internal', 'Integrated'] : ['Estimate'],
    of: (both) => (differ ? [both.internal, both] : [both]),
  };
}

export const hasCompetingEvents = ({ competingEvents }: Result): boolean => competingEvents !== undefined;

export const predictionName = (result: Result): string =>
  hasCompetingEvents(result) ? 'Cumulative incidence' : MODEL_TRAITS[result.model].prediction;

/** An ordinal model predicts each level or a higher one. */
export const predictedName = ({ name, atLeast }: { name: string; atLeast?: string }): string =>
  atLeast === undefined ? name : `${name}: ${atLeast} or higher`;

/** A Cox model with competing events is of the event's own hazard, which is not its risk. */
export function modelName(result: Result): string {
  const { name, competing } = MODEL_TRAITS[result.model];
  return `${competing === 'optional' && hasCompetingEvents(result) ? `Cause-specific ${name}` : name} model`;
}

export const excludedRows = ({ excluded = [] }: Pick<Result, 'excluded'>): number =>
  excluded.reduce((total, { rows }) => total + rows, 0);

/** Pooled copies give Student's t. */
export const statisticName = ({ coefficients }: Result): string =>
  coefficients.some(({ df }) => df !== undefined) ? 't' : 'z';

export const isRatioModel = (model: Model): boolean => MODEL_TRAITS[model].ratio !== undefined;

/** Every term but the intercept, which compares nothing and so is no ratio. */
export const isEffect = ({ term }: Pick<Coefficient, 'term'>): boolean => term !== '(Intercept)';

export const termName = ({ term, label }: Pick<Coefficient, 'term' | 'label'>): string => label ?? term;

/** The plan's words for a variable, and for one of its levels. */
export function wordsFor({ labels = [] }: Result, variable: string): { name: string; level(code: string): string } {
  const { label = variable, labels: levels = {} } = labels.find(({ name }) => name === variable) ?? {};
  return { name: label, level: (code) => (Object.hasOwn(levels, code) ? levels[code] : code) };
}

/** How rows were drawn, as in "weighted by w, in 31 clusters of psu". */
export function samplingWords({ weights, cluster, strata, clusters }: NonNullable<Result['sampling']>): string {
  return inWords(
    [
      weights && `weighted by ${weights}`,
      cluster && `in ${clusters === undefined ? 'clusters' : counted(clusters, 'cluster')} of ${cluster}`,
      strata && `stratified by ${strata}`,
    ].filter((part) => typeof part === 'string'),
  );
}

export const intervalHeading = (model: Model): string => `${MODEL_TRAITS[model].ratio ?? 'Estimate'} (95% CI)`;

export function counted(value: number, singular: string, plural = `${singular}s`): string {
  return `${count(value)} ${value === 1 ? singular : plural}`;
}

/** "a, b and c" */
export function inWords(items: string[]): string {
  return items.length > 1 ? `${items.slice(0, -1).join(', ')} and ${items.at(-1)}` : items.join('');
}

/** The data and the settings, as phrases. */
export function factsOf(result: Result): string[] {
  const { n, events, event, competingEvents, rowsDropped, ties, penalty, variance, sampling, weighting } = result;
  const { consortium, imputation, rounds } = result;
  const blurred = result.studies.filter(({ blur }) => blur).length;
  return [
    consortium
      ? `no central rows, ${counted(consortium.complete.length, 'complete site')} of ${counted(n, 'row')}`
      : counted(n, 'internal row'),
    events === undefined
      ? event && `the event is ${event}`
      : `${counted(events, 'event')}${event ? ` (${event})` : ''}`,
    competingEvents !== undefined && counted(competingEvents, 'competing event'),
    result.excluded && `${counted(excludedRows(result), 'row')} not eligible`,
    rowsDropped > 0 && `${counted(rowsDropped, 'incomplete row')} dropped`,
    imputation && `${counted(imputation.incompleteRows, 'row')} imputed in ${imputation.copies} copies`,
    ties && `${TIES[ties]} ties`,
    penalty && 'Firth’s penalty',
    sampling && samplingWords(sampling),
    `${sampling ? 'design-based' : variance === 'robust' ? 'robust' : 'model-based'} variance`,
    weighting !== 'fixed' && `${weighting} weighting`,
    rounds && rounds.made > 1 && `${rounds.made} rounds`,
    blurred > 0 && `figures blurred at ${counted(blurred, 'site')}`,
  ].filter((fact) => typeof fact === 'string');
}
