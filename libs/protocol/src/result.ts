import * as z from 'zod';
import { armValueSchema, measureSchema } from './effects.js';
import { imputedSchema, pooledSchema } from './imputation.js';
import { penaltySchema } from './models.js';
import { exclusionsSchema, modelSchema, samplingSchema, tiesSchema, weightingSchema } from './plan.js';
import { predictorSchema } from './predictor.js';
import { descriptionSchema, designSizeSchema, figureKindSchema, heldBackSchema, shrunkSchema } from './summary.js';

const estimate = z.strictObject({ estimate: z.number(), se: z.number() });
const inference = estimate.extend({
  lower: z.number(),
  upper: z.number(),
  p: z.number(),
  /** Under imputation: Student's degrees of freedom, and the share of the variance that missing values cause. */
  df: z.number().optional(),
  missingInformation: z.number().optional(),
});
const chiSquareTest = z.strictObject({ statistic: z.number(), df: z.number(), p: z.number() });

const limits = z.strictObject({ estimate: z.number(), lower: z.number(), upper: z.number() });
/** An estimate under other assumptions. Stored results may lack its limits. */
const variant = estimate.extend({ lower: z.number().optional(), upper: z.number().optional() });
const bothLimits = limits.extend({ internal: limits });
const sampled = samplingSchema.extend(designSizeSchema.partial().shape);
const size = z.union([z.number(), z.literal('population')]);

/** On the link scale, with normal-theory 95% limits. */
const coefficientSchema = inference.extend({
  term: z.string(),
  /** The term in words, where the plan gives labels. */
  label: z.string().optional(),
  internal: inference,
  /** The internal variance over the integrated variance. */
  relativeEfficiency: z.number(),
  /** Without central rows: the limits for the coefficient of a site that took no part. */
  newSite: z.strictObject({ se: z.number(), lower: z.number(), upper: z.number() }).optional(),
});

/** A mean, a probability, a rate, or the risk by `time`. The first few of a Cox model have that risk's whole curve. */
const predictionSchema = bothLimits.extend({
  name: z.string(),
  time: z.number().optional(),
  /** An ordinal model gives each patient an entry for each level but the first: the probability of it or a higher one. */
  atLeast: z.string().optional(),
  curve: z.array(bothLimits.extend({ time: z.number() })).optional(),
});

/** A comparison of two arms. For a `ratio`, `se` is that of its logarithm. */
const effectSchema = inference.extend({
  name: z.string(),
  measure: measureSchema,
  variable: z.string(),
  time: z.number().optional(),
  where: z.string().optional(),
  /** An ordinal model gives a difference or a ratio for each level but the first: of the probability of it or a higher one. */
  atLeast: z.string().optional(),
  internal: inference,
  relativeEfficiency: z.number(),
  /** The reference first. Each is the average mean, risk, restricted mean or linear predictor with `variable` at `value`. */
  arms: z.array(limits.extend({ value: armValueSchema, se: z.number(), internal: limits.extend({ se: z.number() }) })),
});

/** One reported figure, on the scale on which it was reported (link scale for coefficients). */
const figureSchema = z.strictObject({
  kind: figureKindSchema,
  /** A term, a subgroup with its time, or the expression that was averaged. */
  label: z.string(),
  /** The reduced model that a coefficient belongs to. */
  formula: z.string().optional(),
  reported: estimate,
  /** What the internal fit says that this figure should be. */
  predicted: z.number(),
  /** The gap between the two, in standard errors of the gap. Absent where the gap is zero by construction. */
  z: z.number().optional(),
  /** The paper's β̂. Absent if the figure was left out. */
  updated: estimate.optional(),
  used: z.boolean(),
});

const ownCoefficientSchema = coefficientSchema.partial({ internal: true, relativeEfficiency: true });

const studyResultSchema = chiSquareTest.extend({
  name: z.string(),
  n: size,
  sampling: sampled.optional(),
  overlap: z.string().optional(),
  source: z.enum(['summary', 'typed']),
  rowsDropped: z.number().optional(),
  excluded: exclusionsSchema.optional(),
  heldBack: heldBackSchema.optional(),
  /** The patients' worth of blur in its figures. Absent where they are exact. */
  blur: z.number().optional(),
  shrunk: shrunkSchema.optional(),
  imputation: pooledSchema.optional(),
  /** Figures that were asked for and not given. They are not among `figures`. */
  leftOut: z
    .array(figureSchema.pick({ kind: true, label: true, formula: true }).extend({ reason: z.string() }))
    .optional(),
  weight: z.number(),
  figures: z.array(figureSchema),
  /** The paper's π̂: this study's baseline hazard as a multiple of the internal one. */
  baseline: estimate.extend({ lower: z.number(), upper: z.number() }).optional(),
  caseMix: z
    .strictObject({ effectiveSampleSize: z.number(), tilts: z.array(estimate.extend({ mean: z.string() })) })
    .optional(),
  /** The integrated coefficients had this study been left out, in the order of `coefficients`. */
  leaveOneOut: z.array(variant),
  /** A complete site's own model, which borrows from the rest. `internal` is from its rows alone, where they can say. */
  own: z.array(ownCoefficientSchema).optional(),
  intercept: ownCoefficientSchema.optional(),
  thresholds: z.array(ownCoefficientSchema).optional(),
  predictions: z.array(predictionSchema.partial({ internal: true })).optional(),
  /** Where a run had several rounds: the last one that it answered. */
  round: z.int().optional(),
  /** In a consortium: a complete site's own model. */
  predictor: predictorSchema.optional(),
});

/** How much rests on the assumption that all studies sample one population. Lists follow `coefficients`. */
const heterogeneitySchema = z.strictObject({
  /** ν: the populations differ as much as random samples of this many patients would. The limits are 95%. */
  equivalentSize: z.number(),
  lower: z.number(),
  upper: z.number(),
  /** Under `weighting: random`. */
  coefficients: z.array(inference.extend({ term: z.string() })),
  covariance: z.array(z.array(z.number())),
  /** Under `weighting: fixed`. */
  fixed: z.array(inference.extend({ term: z.string() })),
  /** From the fixed result, where `size` is null, through falling ν, to the internal one at 0. */
  trace: z.array(z.strictObject({ size: z.number().nullable(), coefficients: z.array(variant) })),
  /** Each ν at which a term's interval starts or stops including no effect. */
  tippingPoints: z.array(z.strictObject({ term: z.string(), size: z.number() })),
});

const warningSchema = z.strictObject({ code: z.string(), message: z.string(), study: z.string().optional() });

export const missingStudySchema = z.strictObject({ name: z.string(), reason: z.string() });

export const resultSchema = z.strictObject({
  format: z.literal('tributary-result'),
  version: z.literal(1),
  name: z.string(),
  model: modelSchema,
  formula: z.string(),
  ties: tiesSchema.optional(),
  penalty: penaltySchema.optional(),
  variance: z.enum(['model', 'robust']),
  sampling: sampled.optional(),
  weighting: weightingSchema,
  /** There were no central rows. `coefficients` are the average site's, and `n` and `internal` are of these sites. */
  consortium: z.strictObject({ complete: z.array(z.string()) }).optional(),
  rounds: z.strictObject({ made: z.int(), converged: z.boolean() }).optional(),
  n: z.number(),
  rowsDropped: z.number(),
  /** Those who did not meet the `subset`. */
  excluded: exclusionsSchema.optional(),
  imputation: imputedSchema.optional(),
  events: z.number().optional(),
  /** The condition that was counted as the event, as R would write it. */
  event: z.string().optional(),
  /** Where the status has `competing` values: how many rows end in one. Every risk is then a cumulative incidence. */
  competingEvents: z.number().optional(),
  coefficients: z.array(coefficientSchema),
  /** Of an ordinal model, named as in "2|4": the log odds of the lower level or below are this less the linear predictor. */
  thresholds: z.array(coefficientSchema).optional(),
  /** With `competing`, of the Cox model for the competing events. */
  competingCoefficients: z.array(coefficientSchema).optional(),
  effects: z.array(effectSchema).optional(),
  predictor: predictorSchema.optional(),
  covariance: z.array(z.array(z.number())),
  /** Wald tests of each term that has several columns. Absent in a bundle of version 1. */
  termTests: z.array(chiSquareTest.extend({ term: z.string(), internal: chiSquareTest })).optional(),
  predictions: z.array(predictionSchema).optional(),
  /** Each spline's effect against its `reference` value, on the link scale. */
  splines: z
    .array(
      z.strictObject({
        term: z.string(),
        variable: z.string(),
        reference: z.number(),
        points: z.array(bothLimits.extend({ value: z.number() })),
      }),
    )
    .optional(),
  /** The internal study, which has no `study`, and then the others. */
  patients: z.array(descriptionSchema.extend({ study: z.string().optional(), n: size })).optional(),
  /** The plan's words for its variables and their levels. */
  labels: z
    .array(
      z.strictObject({
        name: z.string(),
        label: z.string().optional(),
        labels: z.record(z.string(), z.string()).optional(),
      }),
    )
    .optional(),
  /** With nothing to compare, 0 on 0 degrees of freedom and p = 1. */
  compatibility: chiSquareTest,
  /** Absent with no study, with `sensitivity: false`, and in a bundle of version 1. */
  heterogeneity: heterogeneitySchema.optional(),
  studies: z.array(studyResultSchema),
  /** Studies of the plan that gave no summary. */
  missing: z.array(missingStudySchema),
  diagnostics: z.strictObject({
    /** Each internal robust standard error over the model-based one, in the order of `coefficients`. */
    robustToModelSe: z.array(z.number()),
    proportionalHazards: chiSquareTest
      .extend({ terms: z.array(chiSquareTest.extend({ term: z.string() })) })
      .optional(),
  }),
  warnings: z.array(warningSchema),
});

export type Result = z.infer<typeof resultSchema>;
export type Coefficient = z.infer<typeof coefficientSchema>;
export type Effect = z.infer<typeof effectSchema>;
export type Heterogeneity = z.infer<typeof heterogeneitySchema>;
export type Figure = z.infer<typeof figureSchema>;
export type StudyResult = z.infer<typeof studyResultSchema>;
export type Warning = z.infer<typeof warningSchema>;
export type MissingStudy = z.infer<typeof missingStudySchema>;

/** Where a result came from. It stays apart from the result, which is the same wherever it is computed. */
export interface Provenance {
  software: string;
  createdAt: string;
  planHash?: string;
  /** SHA-256 of the internal data file. */
  dataHash?: string;
  summaries: { study: string; hash: string; site?: string; keyId?: string }[];
  run?: { id: string; planVersion: number };
  checkpoint?: { origin: string; size: number; root: string };
}
