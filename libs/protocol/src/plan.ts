import { z } from 'zod';
import { LIMITS } from '#common';

export const modelSchema = z.enum(['linear', 'logistic', 'poisson', 'cox']);
export const tiesSchema = z.enum(['breslow', 'efron']);
export type Model = z.infer<typeof modelSchema>;
export type Ties = z.infer<typeof tiesSchema>;

export const nameSchema = z.string().min(1).max(200);
export const expressionSchema = z.string().min(1).max(LIMITS.formulaLength);

const figure = z.number();
const standardError = figure.pipe(z.number().positive());
const interval = z.tuple([figure, figure]);
const matrix = z.array(z.array(figure));
const label = z.union([z.string(), z.number(), z.boolean()]);

/** Columns in memory. `null`, `undefined` and NaN are missing. */
export type Columns = Record<string, ArrayLike<number | string | boolean | null | undefined>>;
export type DataSource = string | Columns;

const dataSchema = z.union([
  z.string().min(1),
  z.custom<Columns>((value) => typeof value === 'object' && value !== null && !Array.isArray(value)),
]);

/** Settings that resolve what a file leaves ambiguous. */
export const readOptionsSchema = z.strictObject({
  sheet: z.union([z.string(), z.int().positive()]).optional(),
  encoding: z.string().optional(),
  delimiter: z.string().optional(),
  decimal: z.enum(['.', ',']).optional(),
  skip: z.int().nonnegative().optional(),
});
export type ReadOptions = z.infer<typeof readOptionsSchema>;

const variableSchema = z.strictObject({
  levels: z.array(label).min(1).max(LIMITS.levels).optional(),
  event: z.union([label, z.array(label).min(1)]).optional(),
  missing: z.array(label).optional(),
});
export type DeclaredVariable = z.infer<typeof variableSchema>;

const typedEstimateSchema = z.union([
  figure,
  z.strictObject({
    estimate: figure.optional(),
    ratio: figure.optional(),
    se: standardError.optional(),
    ci: interval.optional(),
  }),
]);
export type TypedEstimate = z.infer<typeof typedEstimateSchema>;

const reducedModelSchema = z
  .strictObject({
    formula: expressionSchema,
    terms: z.array(z.string()).min(1).optional(),
    estimates: z.record(z.string(), typedEstimateSchema).optional(),
    /** Of this model's estimates, in the order in which they are written. */
    covariance: matrix.optional(),
  })
  // Storage and signing reorder an object's keys, so the written order is kept as a list.
  .overwrite((model) => (model.estimates && !model.terms ? { ...model, terms: Object.keys(model.estimates) } : model));
export type ReducedModel = z.infer<typeof reducedModelSchema>;

const survivalRowSchema = z.strictObject({
  /** Everyone, if left out. */
  subgroup: expressionSchema.optional(),
  time: figure,
  estimate: figure.optional(),
  se: standardError.optional(),
  ci: interval.optional(),
});
export type SurvivalRow = z.infer<typeof survivalRowSchema>;

const meanSchema = z.strictObject({ of: expressionSchema, estimate: figure.optional(), se: standardError.optional() });
export type Mean = z.infer<typeof meanSchema>;

const meansSchema = z
  .union([
    z.array(z.union([expressionSchema, meanSchema])),
    z.record(z.string(), z.union([figure, z.strictObject({ estimate: figure, se: standardError.optional() })])),
  ])
  .transform((means): Mean[] =>
    Array.isArray(means)
      ? means.map((mean) => (typeof mean === 'string' ? { of: mean } : mean))
      : Object.entries(means).map(([of, mean]) =>
          typeof mean === 'number' ? { of, estimate: mean } : { of, ...mean },
        ),
  );

/** A study has exactly one of `data`, `site`, `summary` (summaries made by Tributary) and `n` (figures typed in). */
const studySchema = z.strictObject({
  name: nameSchema,
  data: dataSchema.optional(),
  read: readOptionsSchema.optional(),
  site: nameSchema.optional(),
  /** The path of a summary file, or its content. */
  summary: z.union([z.string().min(1), z.looseObject({ format: z.literal('tributary-summary') })]).optional(),
  n: z.union([z.int().positive(), z.literal('population')]).optional(),
  models: z.array(reducedModelSchema).default([]),
  survival: z.array(survivalRowSchema).default([]),
  baseline: z.enum(['scaled', 'shared']).default('scaled'),
  means: meansSchema.default([]),
  /** Of all typed figures: the models' estimates, then the survival rows, then the means, each as written. */
  covariance: matrix.optional(),
});
export type Study = z.infer<typeof studySchema>;

export const planSchema = z.strictObject({
  version: z.literal(1).default(1),
  name: nameSchema.default('analysis'),
  model: modelSchema,
  formula: expressionSchema,
  data: dataSchema,
  read: readOptionsSchema.optional(),
  variables: z.record(z.string(), variableSchema).default({}),
  ties: tiesSchema.default('breslow'),
  variance: z.enum(['model', 'robust']).default('model'),
  weighting: z.enum(['fixed', 'adaptive']).default('fixed'),
  studies: z.array(studySchema).max(LIMITS.studies).default([]),
});

/** A plan as a user writes it. */
export type PlanInput = z.input<typeof planSchema>;
/** A checked plan with its defaults filled in. Parsing it again, in any key order, gives the same plan. */
export type Plan = z.output<typeof planSchema>;
