import type { Matrix } from 'ml-matrix';
import { InputError } from '#common';
import { countOnes, extremes, sum } from '../rows/columns.js';
import type { Design, GlmModel, Model, Outcome, Sample, SurvivalOutcome } from '../types.js';
import { conditioned } from './conditioning.js';
import { fitCox, type CoxFit } from './cox.js';
import type { FitOptions, PlainFit } from './fit.js';
import { fitGlm, requireResidualVariance, type GlmFit } from './glm.js';

/** With a `basis`, all of it is in terms of orthogonal columns: see conditioning.ts. */
export type ModelFit = (GlmFit | CoxFit | PlainFit) & { basis?: Matrix };

type Fitter = (sample: Sample, design: Design, options: FitOptions) => ModelFit;

interface ModelFitter {
  fit: Fitter;
  /** Whose likelihood equations it solves. */
  family?: GlmModel;
  /** Whether the outcome's total is a count of events. */
  hasEvents: boolean;
  /** Whether it can be fitted to an outcome that is the same in every row. */
  allowsConstant?: boolean;
  /** A baseline hazard or thresholds stand for its intercept. */
  absorbsConstant?: boolean;
}

export function survivalOutcome({ outcome }: Pick<Sample, 'outcome'>): SurvivalOutcome {
  if (outcome.kind !== 'survival') throw new TypeError('A survival outcome is needed.');
  return outcome;
}

function valuesOf({ outcome }: Sample): Float64Array {
  if (outcome.kind !== 'value') throw new TypeError('An outcome of values is needed.');
  return outcome.values;
}

function glm(family: GlmModel): Fitter {
  return (sample, design, options) => {
    const fit = conditioned(design, false, (own) => fitGlm(family, own, valuesOf(sample), options));
    requireResidualVariance(fit);
    return fit;
  };
}

const notYet: Fitter = ({ model }) => {
  throw new InputError('unsupported-model', `\`model: ${model}\` cannot be fitted by this release.`);
};

const FITTERS: Record<Model, ModelFitter> = {
  linear: { family: 'linear', fit: glm('linear'), hasEvents: false },
  logistic: { family: 'logistic', fit: glm('logistic'), hasEvents: true },
  poisson: { family: 'poisson', fit: glm('poisson'), hasEvents: true, allowsConstant: true },
  cox: {
    fit: (sample, design, options) =>
      conditioned(design, true, (own) => fitCox(own, survivalOutcome(sample), sample.ties, options)),
    hasEvents: true,
    absorbsConstant: true,
  },
  'risk-ratio': {
    family: 'poisson',
    fit: (...given) => ({ ...glm('poisson')(...given), kind: 'plain' }),
    hasEvents: true,
  },
  ordinal: { fit: notYet, hasEvents: false, absorbsConstant: true },
  'fine-gray': { fit: notYet, hasEvents: true, absorbsConstant: true },
};

export const familyOf = ({ model }: Sample): GlmModel => FITTERS[model].family as GlmModel;
export const absorbsConstant = ({ model }: Sample): boolean => FITTERS[model].absorbsConstant === true;

export function rowCount(outcome: Outcome): number {
  return outcome.kind === 'value' ? outcome.values.length : outcome.time.length;
}

/** The number of events, for the models that have them. */
export function eventCount({ model, outcome }: Sample): number | undefined {
  if (!FITTERS[model].hasEvents) return undefined;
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
  if (outcome.kind === 'survival' || FITTERS[model].allowsConstant) return;
  const [lowest, highest] = extremes(outcome.values);
  if (lowest === highest) {
    throw new InputError('constant-outcome', 'The outcome is the same in every row used. Check its column and coding.');
  }
}

/** Fits a model to a sample's observed outcome. */
export function fitModel(sample: Sample, design: Design, options: FitOptions = {}): ModelFit {
  const n = rowCount(sample.outcome);
  const p = design.names.length;
  if (p === 0) throw new InputError('no-terms', 'The formula has no coefficient to estimate. Add a term.');
  if (n <= p) {
    throw new InputError('too-few-rows', `${n} complete rows cannot support ${p} coefficients. Use fewer terms.`);
  }
  if (sample.penalty) return notYet(sample, design, options);
  return FITTERS[sample.model].fit(sample, design, options);
}
