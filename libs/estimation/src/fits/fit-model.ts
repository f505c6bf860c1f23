import type { Matrix } from 'ml-matrix';
import { InputError, within } from '#common';
import { countOnes, extremes, sum } from '../rows/columns.js';
import type { Design, GlmModel, Model, Outcome, Sample, SurvivalOutcome, Ties } from '../types.js';
import { joinCauses, type CompetingFit } from './competing.js';
import { conditioned } from './conditioning.js';
import { fitCox, type CoxFit } from './cox.js';
import { fitFineGray } from './fine-gray.js';
import { fitFirthCox, fitFirthLogistic } from './firth.js';
import type { FitOptions, PlainFit } from './fit.js';
import { fitGlm, requireResidualVariance, type GlmFit } from './glm.js';
import { fitOrdinal, levelsOf } from './ordinal.js';

/** With a `basis`, all of it is in terms of orthogonal columns: see conditioning.ts. */
export type ModelFit = (GlmFit | CoxFit | CompetingFit | PlainFit) & { basis?: Matrix };

type Fitter = (sample: Sample, design: Design, options: FitOptions) => ModelFit;

interface ModelFitter {
  fit: Fitter;
  /** Whose likelihood equations it solves. */
  family?: GlmModel;
  /** With Firth's penalty. */
  penalized?: Fitter;
  /** The model whose penalty to propose for an infinite estimate, where this one has none. */
  penalizedKin?: Model;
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

function hazards(fit: (design: Design, outcome: SurvivalOutcome, ties: Ties, options: FitOptions) => ModelFit): Fitter {
  return (sample, design, options) =>
    conditioned(design, true, (own) => fit(own, survivalOutcome(sample), sample.ties, options));
}

const FITTERS: Record<Model, ModelFitter> = {
  linear: { family: 'linear', fit: glm('linear'), hasEvents: false },
  logistic: {
    family: 'logistic',
    fit: glm('logistic'),
    penalized: (sample, design, options) =>
      conditioned(design, false, (own) => fitFirthLogistic(own, valuesOf(sample), options)),
    hasEvents: true,
  },
  poisson: { family: 'poisson', fit: glm('poisson'), hasEvents: true, allowsConstant: true },
  cox: { fit: hazards(fitCox), penalized: hazards(fitFirthCox), hasEvents: true, absorbsConstant: true },
  'risk-ratio': {
    family: 'poisson',
    fit: (...given) => ({ ...glm('poisson')(...given), kind: 'plain' }),
    penalizedKin: 'logistic',
    hasEvents: true,
  },
  ordinal: {
    fit: (sample, design, options) => fitOrdinal(design, valuesOf(sample), options),
    penalizedKin: 'logistic',
    hasEvents: false,
    absorbsConstant: true,
  },
  'fine-gray': {
    fit: hazards((design, outcome, _ties, options) => fitFineGray(design, outcome, options)),
    penalizedKin: 'cox',
    hasEvents: true,
    absorbsConstant: true,
  },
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

export const competingCount = ({ outcome }: Sample): number | undefined =>
  outcome.kind === 'survival' && outcome.competing ? countOnes(outcome.competing) : undefined;

/** The names of an ordered outcome's levels that have rows. */
export const levelsIn = ({ outcome }: Sample): string[] | undefined =>
  outcome.kind === 'value' && outcome.labels
    ? levelsOf(outcome.values).map((rank) => outcome.labels?.[rank] ?? '')
    : undefined;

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
  const { fit, penalized, penalizedKin } = FITTERS[sample.model];
  if (sample.penalty && !penalized) throw new TypeError(`A ${sample.model} model has no penalty.`);
  try {
    return ((sample.penalty && penalized) || fit)(sample, design, options);
  } catch (error) {
    const isInfinite = error instanceof InputError && ['separation', 'monotone-likelihood'].includes(error.code);
    if (!isInfinite || !(penalized ?? penalizedKin)) throw error;
    const remedy = `Or set ${penalized ? '' : `\`model: ${penalizedKin}\` with `}\`penalty: firth\`, which keeps every estimate finite.`;
    throw new InputError(error.code, `${error.message} ${remedy}`, { variable: error.variable });
  }
}

/** The same, and beside a Cox model that of any competing events, without which it gives no risk. */
export function fitFullModel(sample: Sample, design: Design, options: FitOptions): ModelFit {
  const fit = fitModel(sample, design, options);
  if (fit.kind !== 'cox' || !competingCount(sample)) return fit;
  const { competing, status, ...times } = survivalOutcome(sample);
  const outcome = { ...times, status: competing as Uint8Array, competing: status };
  const others = within('In the model of the competing events', () =>
    fitModel({ ...sample, outcome }, design, options),
  );
  return joinCauses(fit, others as typeof fit);
}
