import type { Matrix } from 'ml-matrix';
import { InputError } from '#common';
import { countOnes, extremes, sum } from '../rows/columns.js';
import type { Design, Outcome, Sample } from '../types.js';
import { conditioned } from './conditioning.js';
import { fitCox, type CoxFit } from './cox.js';
import type { FitOptions } from './fit.js';
import { fitGlm, requireResidualVariance, type GlmFit } from './glm.js';

/** With a `basis`, all of it is in terms of orthogonal columns: see conditioning.ts. */
export type ModelFit = (GlmFit | CoxFit) & { basis?: Matrix };

export function rowCount(outcome: Outcome): number {
  return outcome.kind === 'value' ? outcome.values.length : outcome.time.length;
}

/** The number of events, for the models that have them. */
export function eventCount({ model, outcome }: Sample): number | undefined {
  if (model === 'linear') return undefined;
  return outcome.kind === 'value' ? sum(outcome.values) : countOnes(outcome.status);
}

/** Refuses an outcome from which nothing can be estimated. */
export function requireVariation(sample: Sample): void {
  const { model, outcome } = sample;
  if (eventCount(sample) === 0) {
    throw new InputError(
      'no-events',
      'There are no events in the rows used. Check the outcome, and which of its values `event` names.',
    );
  }
  if (outcome.kind === 'survival' || model === 'poisson') return;
  const [lowest, highest] = extremes(outcome.values);
  if (lowest === highest) {
    throw new InputError('constant-outcome', 'The outcome is the same in every row used. Check its column and coding.');
  }
}

/** Fits a model to a sample's observed outcome. */
export function fitModel(sample: Sample, design: Design, options: FitOptions = {}): ModelFit {
  const { model, outcome, ties } = sample;
  const [n, p] = [rowCount(outcome), design.names.length];
  if (p === 0) throw new InputError('no-terms', 'The formula has no coefficient to estimate. Add a term.');
  if (n <= p) {
    throw new InputError('too-few-rows', `${n} complete rows cannot support ${p} coefficients. Use fewer terms.`);
  }
  if (outcome.kind === 'survival') return conditioned(design, true, (own) => fitCox(own, outcome, ties, options));
  if (model === 'cox') throw new TypeError('A Cox model needs a survival outcome.');
  const fit = conditioned(design, false, (own) => fitGlm(model, own, outcome.values, options));
  requireResidualVariance(fit);
  return fit;
}
