import * as z from 'zod';

/** What every layer needs to know of a model. Its fitter is in the estimator's record of the same names. */
export interface ModelTraits {
  /** As a heading names it. */
  name: string;
  /** What stands on the left of its formula. */
  outcome: 'number' | 'binary' | 'count' | 'ordered' | 'survival';
  /** The scale of the linear predictor, against a mean, a probability or a risk. */
  link: 'identity' | 'logit' | 'log' | 'cloglog';
  /** False where a baseline hazard or thresholds take its place. Factors are still coded as if it were there. */
  hasIntercept: boolean;
  /** Whether it takes `strata()`, `ties` and late entry. */
  hasRiskSets?: boolean;
  /** Whether a study's share of cases can be matched, as a case-control study needs. */
  allowsCaseControl?: boolean;
  /** It has no likelihood, so its variance is always the sandwich. */
  isAlwaysRobust?: boolean;
  /** Whether a site can give its score at common slopes, as later rounds need. */
  allowsRounds?: boolean;
  /** Whether it takes `penalty`. */
  allowsPenalty?: boolean;
  /** Whether its status takes `competing`. */
  competing?: 'optional' | 'required';
  /** Words: what its coefficients are; exp(coefficient), where that means something; a prediction; and the fit. */
  coefficient: string;
  ratio?: string;
  prediction: string;
  fit: string;
}

const TRAITS = {
  linear: {
    name: 'Linear',
    allowsRounds: true,
    outcome: 'number',
    link: 'identity',
    hasIntercept: true,
    coefficient: 'coefficients',
    prediction: 'Mean',
    fit: 'a linear regression model by least squares',
  },
  logistic: {
    name: 'Logistic',
    allowsRounds: true,
    outcome: 'binary',
    link: 'logit',
    hasIntercept: true,
    allowsCaseControl: true,
    allowsPenalty: true,
    coefficient: 'log odds ratios',
    ratio: 'Odds ratio',
    prediction: 'Probability',
    fit: 'a logistic regression model by maximum likelihood',
  },
  poisson: {
    name: 'Poisson',
    allowsRounds: true,
    outcome: 'count',
    link: 'log',
    hasIntercept: true,
    coefficient: 'log rate ratios',
    ratio: 'Rate ratio',
    prediction: 'Rate or count',
    fit: 'a Poisson regression model by maximum likelihood',
  },
  cox: {
    name: 'Cox',
    allowsRounds: true,
    outcome: 'survival',
    link: 'cloglog',
    hasIntercept: false,
    hasRiskSets: true,
    allowsPenalty: true,
    competing: 'optional',
    coefficient: 'log hazard ratios',
    ratio: 'Hazard ratio',
    prediction: 'Risk',
    fit: 'a Cox proportional hazards model by maximum partial likelihood',
  },
  'risk-ratio': {
    name: 'Risk-ratio',
    allowsRounds: true,
    outcome: 'binary',
    link: 'log',
    hasIntercept: true,
    isAlwaysRobust: true,
    coefficient: 'log risk ratios',
    ratio: 'Risk ratio',
    prediction: 'Probability',
    fit: 'a log-linear model of the risk by Poisson estimating equations',
  },
  ordinal: {
    name: 'Ordinal',
    outcome: 'ordered',
    link: 'logit',
    hasIntercept: false,
    coefficient: 'log odds ratios',
    ratio: 'Odds ratio',
    prediction: 'Probability',
    fit: 'a proportional odds model by maximum likelihood',
  },
  'fine-gray': {
    name: 'Fine–Gray',
    outcome: 'survival',
    link: 'cloglog',
    hasIntercept: false,
    isAlwaysRobust: true,
    competing: 'required',
    coefficient: 'log subdistribution hazard ratios',
    ratio: 'Subdistribution hazard ratio',
    prediction: 'Cumulative incidence',
    fit: 'a Fine–Gray model of the subdistribution hazard, weighted for censoring',
  },
} satisfies Record<string, ModelTraits>;

export const MODEL_TRAITS: Record<keyof typeof TRAITS, ModelTraits> = TRAITS;
export const MODEL_NAMES = Object.keys(TRAITS) as (keyof typeof TRAITS)[];

export const penaltySchema = z.enum(['firth']);
export type Penalty = z.infer<typeof penaltySchema>;
