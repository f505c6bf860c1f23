import * as z from 'zod';
import { LIMITS } from '#common';
import {
  confidenceLevel,
  count,
  figure,
  intervalOf,
  positive,
  proportion,
  pValue,
  splitPrintedInterval,
} from './figures.js';
import { effectsSchema } from './effects.js';
import { imputationSchema } from './imputation.js';
import { MODEL_NAMES, penaltySchema } from './models.js';

export const modelSchema = z.enum(MODEL_NAMES);
export const tiesSchema = z.enum(['breslow', 'efron']);
export const weightingSchema = z.enum(['fixed', 'adaptive', 'random']);
export type Model = z.infer<typeof modelSchema>;
export type Ties = z.infer<typeof tiesSchema>;

export const nameSchema = z.string().min(1).max(200);
export const purposeSchema = z.string().min(1).max(2000);
export const expressionSchema = z.string().min(1).max(LIMITS.formulaLength);

const matrix = z.array(z.array(figure).max(LIMITS.figuresPerStudy)).max(LIMITS.figuresPerStudy);

const label = z.union([z.string().max(LIMITS.labelLength), z.number(), z.boolean()]);
const labels = z.array(label).max(LIMITS.levels);
const spelling = (value: z.infer<typeof label>): string => String(value).trim();

/** Columns in memory. `null`, `undefined` and NaN are missing. */
export type Columns = Record<string, ArrayLike<number | string | boolean | Date | null | undefined>>;
export type DataSource = string | Columns;

const isRecord = (value: unknown): boolean => typeof value === 'object' && value !== null && !Array.isArray(value);

// Columns are not looked into here, since they may be long.
const dataSchema = z.custom<DataSource>((value) => isRecord(value) || (typeof value === 'string' && value !== ''), {
  error: 'must be the path of a file, or columns such as { age: [61, 47] }',
});

/** Settings that resolve what a file leaves ambiguous. */
export const readOptionsSchema = z.strictObject({
  sheet: z.union([z.string(), z.int().positive()]).optional(),
  encoding: z.string().optional(),
  delimiter: z
    .string()
    .overwrite((text) => (/^(?:tab|\\t)$/i.test(text) ? '\t' : text))
    .refine(
      (text) => /^[\t ,;|:~^!#$@]$/.test(text),
      'must be a space, "tab" or one punctuation mark of , ; | : ~ ^ ! # $ @',
    )
    .optional(),
  decimal: z.enum(['.', ',']).optional(),
  skip: z.int().nonnegative().optional(),
  dates: z.enum(['dmy', 'mdy']).optional(),
  /** The earliest year that a year of two digits can mean. */
  firstYear: z.int().min(1800).max(2100).optional(),
  /** Reads a date such as 9999-12-31, which is otherwise refused as a placeholder, as the day that it spells. */
  placeholderDates: z.literal('keep').optional(),
});
export type ReadOptions = z.infer<typeof readOptionsSchema>;

const mappedColumnSchema = z.strictObject({
  /** A column of the file, or an expression in its columns. By default, the column of the same name. */
  from: expressionSchema.optional(),
  /** The consortium's value for each of the file's. */
  codes: z.record(z.string(), label).optional(),
  /** The file's own codes for a missing value, in every column that `from` uses. */
  missing: labels.optional(),
  /** For the dictionary. */
  unit: z
    .string()
    .regex(/^[^\p{Cc}\p{Cs}]{1,60}$/u)
    .optional(),
});

/** How a site's own file gives the consortium's variables. */
export const mappingSchema = z.strictObject({
  columns: z.record(z.string(), z.union([expressionSchema, mappedColumnSchema])).optional(),
  /** The condition, in the file's columns, that a row must meet to count. */
  rows: expressionSchema.optional(),
});
export type Mapping = z.infer<typeof mappingSchema>;
export type MappedColumn = z.infer<typeof mappedColumnSchema>;

const variableSchema = z
  .strictObject({
    levels: labels.min(1).optional(),
    event: z.union([label, labels.min(1)]).optional(),
    /** The values of a status that are other events, which prevent this one. An empty list says that none is. */
    competing: z.union([label, labels]).optional(),
    missing: labels.optional(),
    /** Its name in words, and those of its levels. */
    label: nameSchema.optional(),
    labels: z.record(z.string(), nameSchema).optional(),
    /** The least and the greatest value that is real. */
    range: intervalOf(figure)
      .refine(([low, high]) => low < high, 'must have the lower limit first')
      .optional(),
  })
  .superRefine(({ levels = [], event = [], competing = [], missing = [] }, context) => {
    const events = new Set([event].flat().map(spelling));
    const missingCodes = new Set(missing.map(spelling));
    for (const [key, values] of Object.entries({ levels, event: [event].flat(), competing: [competing].flat() })) {
      const texts = values.map(spelling);
      for (const [index, text] of texts.entries()) {
        const refuse = (message: string): void => context.addIssue({ code: 'custom', path: [key], message });
        if (text === '') refuse('has an empty label, but an empty cell is always missing');
        else if (texts.indexOf(text) < index) refuse(`lists "${text}" twice`);
        else if (missingCodes.has(text)) refuse(`lists "${text}", and so does \`missing\``);
        else if (key === 'competing' && events.has(text)) refuse(`lists "${text}", and so does \`event\``);
      }
    }
  });
export type DeclaredVariable = z.infer<typeof variableSchema>;

const column = z.string().min(1).max(1000);

/** The columns that say how a study's rows were drawn. */
export const samplingSchema = z.strictObject({
  weights: column.optional(),
  cluster: column.optional(),
  strata: column.optional(),
  /** Where one person has several rows. It is also the cluster, unless another is given. */
  person: column.optional(),
});
export type Sampling = z.infer<typeof samplingSchema>;

const spelt = z.array(z.string().max(LIMITS.labelLength)).max(LIMITS.levels);

/** A study's eligibility criteria as a question carries them, with what the plan declares of their columns. */
export const subsetSchema = z.strictObject({
  conditions: z.array(expressionSchema).min(1).max(LIMITS.terms),
  variables: z
    .array(z.strictObject({ name: column, levels: spelt.optional(), missing: spelt.optional() }))
    .max(LIMITS.terms)
    .optional(),
});
export type Subset = z.infer<typeof subsetSchema>;

/** The rows that each condition left out, in turn. Of those, `unknown` lacked a value that it needs. */
export const exclusionsSchema = z
  .array(z.strictObject({ condition: expressionSchema, rows: z.int().nonnegative(), unknown: z.int().nonnegative() }))
  .max(LIMITS.terms);
export type Exclusions = z.infer<typeof exclusionsSchema>;

/** How a figure was printed. */
const printing = {
  /** Of `ci`, if not 95%. */
  level: confidenceLevel.optional(),
  /** The decimal places to which it was rounded. */
  digits: z.int().min(0).max(12).optional(),
};

const typedEstimateSchema = z.union([
  figure,
  z.preprocess(
    splitPrintedInterval,
    z.strictObject({
      estimate: figure.optional(),
      ratio: figure.optional(),
      se: positive(figure).optional(),
      ci: intervalOf(figure).optional(),
      p: pValue.optional(),
      /** The units of the term that the effect is for. */
      per: figure.refine((units) => units !== 0, 'cannot be 0').optional(),
      ...printing,
    }),
  ),
]);
export type TypedEstimate = z.infer<typeof typedEstimateSchema>;

const reducedModelSchema = z
  .strictObject({
    formula: expressionSchema,
    /** The patients that it was fitted to. Everyone, if left out. */
    subgroup: expressionSchema.optional(),
    terms: z.array(z.string()).min(1).optional(),
    estimates: z
      .record(z.string(), typedEstimateSchema)
      .refine((all) => Object.keys(all).length > 0, 'cannot be empty')
      .optional(),
    /** Of this model's estimates, in the order in which they are written. */
    covariance: matrix.optional(),
    /** The level of each factor that the estimates compare with, where it is not the plan's first. */
    reference: z.record(z.string(), label).optional(),
    ...printing,
  })
  // Storage and signing reorder an object's keys, so the written order is kept as a list.
  .overwrite((model) => (model.estimates && !model.terms ? { ...model, terms: Object.keys(model.estimates) } : model));
export type ReducedModel = z.infer<typeof reducedModelSchema>;

const survivalRowSchema = z.strictObject({
  /** Everyone, if left out. */
  subgroup: expressionSchema.optional(),
  time: figure,
  estimate: proportion.optional(),
  se: positive(proportion).optional(),
  ci: intervalOf(proportion).optional(),
  ...printing,
});
export type SurvivalRow = z.infer<typeof survivalRowSchema>;

const meanSchema = z.strictObject({
  of: expressionSchema,
  estimate: proportion.optional(),
  se: positive(proportion).optional(),
});
export type Mean = z.infer<typeof meanSchema>;

const meansSchema = z
  .union([
    z.array(z.union([expressionSchema, meanSchema])),
    z.record(
      z.string(),
      z.union([proportion, z.strictObject({ estimate: proportion, se: positive(proportion).optional() })]),
    ),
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
  /** The condition that this study's rows must meet, beside the plan's. */
  subset: expressionSchema.optional(),
  imputation: imputationSchema.optional(),
  sampling: samplingSchema.optional(),
  /** `all`, or the condition that the internal rows meet which were drawn from this study. */
  overlap: expressionSchema.optional(),
  /** The path of a summary file, or its content. */
  summary: z.union([z.string().min(1), z.looseObject({ format: z.literal('tributary-summary') })]).optional(),
  n: z.union([z.literal('population'), count]).optional(),
  models: z.array(reducedModelSchema).default([]),
  survival: z.array(survivalRowSchema).default([]),
  incidence: z.array(survivalRowSchema).optional(),
  baseline: z.enum(['scaled', 'shared']).default('scaled'),
  means: meansSchema.default([]),
  /** Of all typed figures: the models' estimates, then the survival or incidence rows, then the means, each as written. */
  covariance: matrix.optional(),
});
export type Study = z.infer<typeof studySchema>;

export const planSchema = z.strictObject({
  /** For editors that check a JSON plan as it is typed. */
  $schema: z.string().optional(),
  version: z.literal(1, 'must be 1. A plan of a later version needs a later release of Tributary').default(1),
  name: nameSchema.default('analysis'),
  model: modelSchema,
  formula: expressionSchema,
  /** The internal rows. Without them, the studies that name no figures are complete, and take their place. */
  data: dataSchema.optional(),
  read: readOptionsSchema.optional(),
  variables: z.record(z.string(), variableSchema).default({}),
  ties: tiesSchema.default('breslow'),
  variance: z.enum(['model', 'robust']).default('model'),
  /** Without `data`, the default is `random`. */
  weighting: weightingSchema.default('fixed'),
  // Keys from here on have no default, so that a stored plan keeps its hash when it is parsed again.
  sensitivity: z.boolean().optional(),
  purpose: purposeSchema.optional(),
  /** The condition that a row must meet, in every study. */
  subset: expressionSchema.optional(),
  sampling: samplingSchema.optional(),
  predictions: z
    .array(
      z.strictObject({
        name: nameSchema,
        values: z.record(z.string(), label),
        time: figure.pipe(z.number().nonnegative()).optional(),
      }),
    )
    .max(LIMITS.predictions)
    .optional(),
  /** The variables by which to describe each study's patients, or `true` for the formula's covariates. */
  describe: z.union([z.boolean(), z.array(column).max(LIMITS.terms)]).optional(),
  /** The most times that a site is asked: 4 by default without `data`, and 1 with it. */
  rounds: z.int().min(1).max(LIMITS.rounds).optional(),
  imputation: imputationSchema.optional(),
  penalty: penaltySchema.optional(),
  effects: effectsSchema.optional(),
  /** Doubts of whoever wrote the plan, which stay with its result. */
  warnings: z
    .array(
      z.strictObject({
        code: z.string().regex(/^[a-z][a-z0-9-]{0,59}$/, 'must be a short name in small letters, such as few-events'),
        message: z.string().min(1).max(2000),
        study: nameSchema.optional(),
      }),
    )
    .max(LIMITS.studies)
    .optional(),
  studies: z.array(studySchema).max(LIMITS.studies).default([]),
});

/** A plan as a user writes it. */
export type PlanInput = z.input<typeof planSchema>;
/** A checked plan with its defaults filled in. Parsing it again, in any key order, gives the same plan. */
export type Plan = z.output<typeof planSchema>;
