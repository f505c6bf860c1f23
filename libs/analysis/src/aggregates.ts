import * as z from 'zod';
import { OMISSIONS } from '#estimation';
import { modelSchema, questionSchema, tiesSchema } from '#protocol';

export const AGGREGATES_VERSION = 2;

const vector = z.array(z.number());
const matrix = z.array(vector);
const count = z.int().nonnegative();
const test = z.strictObject({ statistic: z.number(), df: count, p: z.number() });

const figureSchema = z.strictObject({
  kind: z.enum(['coefficient', 'survival', 'mean']),
  predicted: z.number(),
  row: count.optional(),
  omitted: z.enum(OMISSIONS).optional(),
  point: z.strictObject({ subgroup: count, time: z.number() }).optional(),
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
});

const fieldsSchema = z.strictObject({
  format: z.literal('tributary-aggregates'),
  version: z.literal([1, AGGREGATES_VERSION]),
  model: modelSchema,
  formula: z.string(),
  ties: tiesSchema,
  n: z.int().positive(),
  rowsDropped: count,
  events: z.number().optional(),
  terms: z.array(z.string()).min(1),
  estimate: vector,
  scaledCovariance: matrix,
  influenceMoment: matrix,
  slopes: matrix,
  constraintMoment: matrix,
  crossMoment: matrix,
  studies: z.array(studySchema),
  proportionalHazards: test.extend({ terms: z.array(test.extend({ term: z.string() })) }).optional(),
  /** Doubts that only the internal rows can raise. They quote no cell. */
  warnings: z.array(z.strictObject({ code: z.string(), message: z.string(), study: z.string().optional() })),
});

/** The internal study without its rows. `InternalAggregates` in the estimator gives each field's symbol. */
export const aggregatesSchema = fieldsSchema.superRefine((aggregates, context) => {
  const [terms, constraints] = [aggregates.terms.length, aggregates.slopes.length];
  const shapes = [
    ['estimate', [aggregates.estimate], 1, terms],
    ['scaledCovariance', aggregates.scaledCovariance, terms, terms],
    ['influenceMoment', aggregates.influenceMoment, terms, terms],
    ['slopes', aggregates.slopes, constraints, terms],
    ['constraintMoment', aggregates.constraintMoment, constraints, constraints],
    ['crossMoment', aggregates.crossMoment, constraints, terms],
  ] as const;
  for (const [field, values, rows, columns] of shapes) {
    if (values.length === rows && values.every((row) => row.length === columns)) continue;
    context.addIssue({ code: 'custom', path: [field], message: `It must hold ${rows} × ${columns} numbers.` });
  }
});

export type Aggregates = z.infer<typeof aggregatesSchema>;
