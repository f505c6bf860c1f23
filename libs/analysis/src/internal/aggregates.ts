import * as z from 'zod';
import { LINK_NAMES, OMISSIONS, robustToModelSe, summaryOf } from '#estimation';
import {
  descriptionSchema,
  designSizeSchema,
  exclusionsSchema,
  figureKindSchema,
  imputedSchema,
  modelSchema,
  predictorLayoutSchema,
  questionSchema,
  tiesSchema,
  type Plan,
} from '#protocol';

export const AGGREGATES_VERSION = 3;

/** The names of parameters that follow the coefficients in θ. */
export const thresholdName = (place: number): string => `threshold ${place}`;
export const competingName = (term: string): string => `competing ${term}`;

const vector = z.array(z.number());
const matrix = z.array(vector);
const count = z.int().nonnegative();
const test = z.strictObject({ statistic: z.number(), df: count, p: z.number() });

const figureSchema = z.strictObject({
  kind: figureKindSchema,
  predicted: z.number(),
  row: count.optional(),
  omitted: z.enum(OMISSIONS).optional(),
  point: z.strictObject({ subgroup: count, time: z.number(), rises: z.boolean().optional() }).optional(),
  baselineSlope: z.number().optional(),
  tiltSlopes: vector.optional(),
});

const studySchema = z.strictObject({
  name: z.string(),
  question: questionSchema,
  figures: z.array(figureSchema),
  unitCovariance: matrix.optional(),
  logMultiple: z.number().optional(),
  caseMix: z.strictObject({ effectiveSampleSize: z.number(), tilts: vector }).optional(),
  overlaps: z.boolean().optional(),
  mixture: z.strictObject({ loadings: matrix.min(1), remainder: matrix }).optional(),
});

const commonSchema = z.strictObject({
  format: z.literal('tributary-aggregates'),
  model: modelSchema,
  formula: z.string(),
  ties: tiesSchema,
  n: z.int().positive(),
  rowsDropped: count,
  events: z.number().optional(),
  terms: z.array(z.string()).min(1),
  estimate: vector,

  studies: z.array(studySchema),
  proportionalHazards: test.extend({ terms: z.array(test.extend({ term: z.string() })) }).optional(),
  /** Doubts that only the internal rows can raise. They quote no cell. */
  warnings: z.array(z.strictObject({ code: z.string(), message: z.string(), study: z.string().optional() })),
});

const predictionSchema = z.strictObject({ row: vector, offset: z.number() });

const jointSchema = z.strictObject({ estimate: matrix, gapWithEstimate: matrix, gaps: matrix });

/** The internal study without its rows. `InternalAggregates` in the estimator gives each field's symbol. */
const currentSchema = commonSchema.extend({
  version: z.literal(AGGREGATES_VERSION),
  working: jointSchema,
  reported: jointSchema.optional(),
  population: matrix.optional(),
  isEmpirical: z.boolean().optional(),
  robustToModelSe: vector,
  termOf: z.array(z.string()).optional(),
  event: z.string().optional(),
  competingEvents: count.optional(),
  /** Of an ordered outcome: those that have rows. */
  levels: z.array(z.string()).optional(),
  excluded: exclusionsSchema.optional(),
  imputation: imputedSchema.optional(),
  /** The part of J, G and K that lies between imputed copies, and the degrees of freedom of one copy. */
  pooling: z.strictObject({ between: jointSchema, df: z.number() }).optional(),
  labels: z.array(z.string().nullable()).optional(),
  design: designSizeSchema.optional(),
  description: descriptionSchema.optional(),
  /** The names of the entries of `estimate` that follow the coefficients. */
  targets: z.array(z.string()).optional(),
  /** Each is `offset`, plus `row` times θ, plus any `target`, on the model's link scale. */
  predictions: z
    .array(
      predictionSchema.extend({
        target: z.string().optional(),
        curve: z.array(z.strictObject({ time: z.number(), target: z.string().optional() })).optional(),
      }),
    )
    .optional(),
  /** The targets that are the arms of the plan's `effect`, the reference first. */
  effects: z
    .array(
      z.strictObject({
        effect: count,
        scale: z.enum(LINK_NAMES),
        atLeast: z.string().optional(),
        arms: z.array(z.string()).length(2),
      }),
    )
    .optional(),
  predictor: predictorLayoutSchema.optional(),
  /** Each `contrast` multiplies the coefficients from `first` on. */
  splines: z
    .array(
      z.strictObject({
        term: z.string(),
        variable: z.string(),
        reference: z.number(),
        first: count,
        points: z.array(z.strictObject({ value: z.number(), contrast: vector })),
      }),
    )
    .optional(),
});
export type Aggregates = Omit<z.infer<typeof currentSchema>, 'version'> & {
  version: 1 | 2 | typeof AGGREGATES_VERSION;
};

/** Its only targets were log cumulative hazards, which it knew by their place after θ. */
const secondSchema = currentSchema.omit({ targets: true }).extend({
  version: z.literal(2),
  predictions: z
    .array(
      predictionSchema.extend({
        hazard: count.optional(),
        curve: z.array(z.strictObject({ time: z.number(), hazard: count.optional() })).optional(),
      }),
    )
    .optional(),
});

function withNamedTargets({ predictions, ...rest }: z.infer<typeof secondSchema>): Aggregates {
  const targets = rest.estimate.slice(rest.terms.length).map((_, place) => `hazard ${place}`);
  const named = <T extends { hazard?: number }>({ hazard, ...others }: T): Omit<T, 'hazard'> & { target?: string } => ({
    ...others,
    ...(hazard !== undefined && { target: `hazard ${hazard}` }),
  });
  return {
    ...rest,
    ...(targets.length > 0 && { targets }),
    ...(predictions && {
      predictions: predictions.map(({ curve, ...one }) => ({
        ...named(one),
        ...(curve && { curve: curve.map(named) }),
      })),
    }),
  };
}

/** It kept the moments that J, G and K are made from. */
const firstSchema = commonSchema.extend({
  version: z.literal(1),
  scaledCovariance: matrix,
  influenceMoment: matrix,
  slopes: matrix,
  constraintMoment: matrix,
  crossMoment: matrix,
});

function requireShapes(shapes: Record<string, [values: number[][] | undefined, rows: number, columns: number]>): void {
  for (const [field, [values, rows, columns]] of Object.entries(shapes)) {
    if (!values || (values.length === rows && values.every((row) => row.length === columns))) continue;
    throw new Error(`${field} must hold ${rows} × ${columns} numbers.`);
  }
}

/** Stored aggregates of any version, in today's form. */
export function parseAggregates(stored: unknown, { variance }: Pick<Plan, 'variance'>): Aggregates {
  const parsed = z.discriminatedUnion('version', [firstSchema, secondSchema, currentSchema]).parse(stored);
  const p = parsed.terms.length;
  if (parsed.version === 1) {
    const { scaledCovariance, influenceMoment, slopes, constraintMoment, crossMoment, ...rest } = parsed;
    const size = slopes.length;
    requireShapes({
      estimate: [[rest.estimate], 1, p],
      scaledCovariance: [scaledCovariance, p, p],
      influenceMoment: [influenceMoment, p, p],
      slopes: [slopes, size, p],
      constraintMoment: [constraintMoment, size, size],
      crossMoment: [crossMoment, size, p],
    });
    return { ...rest, ...summaryOf(parsed, variance), robustToModelSe: robustToModelSe(parsed) };
  }
  const current = parsed.version === 2 ? withNamedTargets(parsed) : parsed;
  const size = current.working.gaps.length;
  const all = p + (current.targets?.length ?? 0);
  requireShapes({ estimate: [[parsed.estimate], 1, all], robustToModelSe: [[parsed.robustToModelSe], 1, p] });
  for (const joint of [parsed.working, parsed.reported]) {
    requireShapes({
      J: [joint?.estimate, all, all],
      G: [joint?.gapWithEstimate, size, all],
      K: [joint?.gaps, size, size],
    });
  }
  return current;
}
