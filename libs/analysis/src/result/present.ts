// From any estimates and their covariance to what a paper reports. Nothing here knows how they were estimated.
import type { Coefficient, Plan, Result } from '#protocol';
import { competingName, thresholdName, type Aggregates } from '../internal/aggregates.js';
import { predictorOf } from '../use/layout.js';
import { coefficientTable, termTestsOf } from './coefficients.js';
import { effectsOf } from './effects.js';
import type { Both, Fitted, Uncertain } from './fitted.js';
import { predictionsOf, splinesOf } from './predictions.js';

/** What the estimates are of, and what is to be derived from them. */
export type Subject = Pick<
  Aggregates,
  'terms' | 'termOf' | 'labels' | 'levels' | 'targets' | 'predictions' | 'splines' | 'effects' | 'predictor'
>;
export type Presented = Pick<
  Result,
  | 'coefficients'
  | 'thresholds'
  | 'competingCoefficients'
  | 'effects'
  | 'covariance'
  | 'termTests'
  | 'predictions'
  | 'splines'
  | 'predictor'
>;

export function present(
  plan: Pick<Plan, 'model' | 'predictions' | 'effects'>,
  subject: Subject,
  both: Both,
): Presented {
  const { terms, termOf, labels, levels, targets, predictor } = subject;
  const table = (shown: string[], nameOf: (term: string, j: number) => string): Coefficient[] => {
    const estimates = (fitted: Fitted): Uncertain[] => shown.map((term, j) => fitted.named(nameOf(term, j)));
    return coefficientTable(shown, estimates(both.internal), estimates(both.integrated));
  };
  const slopes = (nameOf: (term: string) => string): Coefficient[] =>
    table(terms, nameOf).map((one, j) => ({ ...one, label: labels?.[j] ?? undefined }));
  const cuts = levels?.slice(1).map((level, k) => `${levels[k]}|${level}`);
  return {
    coefficients: slopes((term) => term),
    thresholds: cuts && table(cuts, (_, k) => thresholdName(k)),
    competingCoefficients: targets?.includes(competingName(terms[0])) ? slopes(competingName) : undefined,
    effects: effectsOf(plan, subject, both),
    covariance: both.integrated.select(terms).covariance,
    termTests: termOf && termTestsOf(terms, termOf, both),
    predictions: predictionsOf(plan, subject, both),
    splines: splinesOf(subject, both),
    predictor: predictor && predictorOf(predictor, both),
  };
}

export const variableLabels = ({ variables }: Pick<Plan, 'variables'>): Result['labels'] =>
  Object.entries(variables)
    .flatMap(([name, { label, labels }]) => ((label ?? labels) ? [{ name, label, labels }] : []))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
