import { MODEL_TRAITS, type Coefficient, type Model, type Result } from '#protocol';
import { count } from './numbers.js';

export const TIES = { breslow: 'Breslow', efron: 'Efron' };

export const EFFICIENCY_NOTE = 'Efficiency is the internal variance over the integrated variance.';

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
export function factsOf({ n, events, rowsDropped, ties, variance, sampling, weighting }: Result): string[] {
  return [
    counted(n, 'internal row'),
    events !== undefined && counted(events, 'event'),
    rowsDropped > 0 && `${counted(rowsDropped, 'incomplete row')} dropped`,
    ties && `${TIES[ties]} ties`,
    sampling && samplingWords(sampling),
    `${sampling ? 'design-based' : variance === 'robust' ? 'robust' : 'model-based'} variance`,
    weighting !== 'fixed' && `${weighting} weighting`,
  ].filter((fact) => typeof fact === 'string');
}
