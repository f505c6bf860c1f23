import * as z from 'zod';
import type { Plan } from './plan.js';
import { questionSchema } from './summary.js';

/** A cumulative hazard that is 0 until `from`, and runs straight between its values at `times`. */
const baselineSchema = z.strictObject({
  stratum: z.string().optional(),
  /** It is that of the competing events. */
  competing: z.literal(true).optional(),
  from: z.number(),
  times: z.array(z.number()).min(1),
});
export type Baseline = z.infer<typeof baselineSchema>;

/** Round numbers between which nearly all internal rows lie, or the plan's own `range`. */
const rangeSchema = z.strictObject({
  name: z.string(),
  low: z.number(),
  high: z.number(),
  declared: z.literal(true).optional(),
});
export type VariableRange = z.infer<typeof rangeSchema>;

/** How to read a patient, and what the parameters are of. */
const formSchema = z.strictObject({
  coding: questionSchema.shape.coding,
  ranges: z.array(rangeSchema),
  /** A stratum with too few events to hide among has none. */
  baselines: z.array(baselineSchema).optional(),
  /** Warnings that hold for every risk. */
  doubts: z.array(z.strictObject({ code: z.string(), message: z.string() })).optional(),
});

/** The same before the update, with the name by which each parameter is found after it. */
export const predictorLayoutSchema = formSchema.extend({ parameters: z.array(z.string()) });
export type PredictorLayout = z.infer<typeof predictorLayoutSchema>;

/**
 * In order: the coefficients; an ordinal model's thresholds, or the coefficients for the competing events; and each
 * baseline's log cumulative hazard at its times, for a patient whose linear predictor is 0.
 */
const parametersSchema = z.strictObject({
  estimates: z.array(z.number()),
  covariance: z.array(z.array(z.number())),
  /** After imputation: the fewest degrees of freedom that any of them has. */
  df: z.number().positive().optional(),
});

/** All that a result needs in order to predict with no rows. */
export const predictorSchema = formSchema.extend({ ...parametersSchema.shape, internal: parametersSchema });
export type Predictor = z.infer<typeof predictorSchema>;

interface Limits {
  estimate: number;
  lower: number;
  upper: number;
}

/** What a measure or a calibration is of: the risk by a time, or the chance of a level or a higher one. */
interface Occasion {
  time?: number;
  atLeast?: string;
}

export interface Performance extends Limits, Occasion {
  measure: 'auc' | 'concordance' | 'calibration-slope' | 'observed-over-expected' | 'brier' | 'mean-squared-error';
  internal: Limits;
  /** Integrated less internal, on the same patients. */
  difference?: Limits;
}

/** Patients with like predictions: the mean of those, and what was observed. */
export interface CalibrationGroup extends Limits {
  n: number;
  expected: number;
}

/** How well a result predicted some patients. */
export interface Evaluation extends Pick<Plan, 'name' | 'model' | 'formula'> {
  format: 'tributary-evaluation';
  version: 1;
  n: number;
  rowsDropped: number;
  events?: number;
  /** They seem to be those that made the model. */
  sameRows: boolean;
  measures: Performance[];
  calibration: (Occasion & { groups: CalibrationGroup[]; internal: { groups: CalibrationGroup[] } })[];
  warnings: { code: string; message: string }[];
}
