// From any estimates and their covariance to what a paper reports. Nothing here knows how they were estimated.
import type { Plan, Result } from '#protocol';
import type { Aggregates } from '../internal/aggregates.js';
import { coefficientTable, termTestsOf } from './coefficients.js';
import type { Both, Fitted, Uncertain } from './fitted.js';
import { predictionsOf, splinesOf } from './predictions.js';

/** What the estimates are of, and what is to be derived from them. */
export type Subject = Pick<Aggregates, 'terms' | 'termOf' | 'labels' | 'predictions' | 'splines'>;
export type Presented = Pick<Result, 'coefficients' | 'covariance' | 'termTests' | 'predictions' | 'splines'>;

export function present(plan: Pick<Plan, 'model' | 'predictions'>, subject: Subject, both: Both): Presented {
  const { terms, termOf, labels } = subject;
  const slopes = (fitted: Fitted): Uncertain[] => terms.map((term) => fitted.named(term));
  return {
    coefficients: coefficientTable(terms, slopes(both.internal), slopes(both.integrated)).map((one, j) => ({
      ...one,
      label: labels?.[j] ?? undefined,
    })),
    covariance: both.integrated.select(terms).covariance,
    termTests: termOf && termTestsOf(terms, termOf, both),
    predictions: predictionsOf(plan, subject, both),
    splines: splinesOf(subject, both),
  };
}

export const variableLabels = ({ variables }: Pick<Plan, 'variables'>): Result['labels'] =>
  Object.entries(variables)
    .flatMap(([name, { label, labels }]) => ((label ?? labels) ? [{ name, label, labels }] : []))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
