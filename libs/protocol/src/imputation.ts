import * as z from 'zod';
import { LIMITS } from '#common';

const column = z.string().min(1).max(1000);
const count = z.int().nonnegative();
const share = z.number().min(0).max(1);

export const IMPUTATION_DEFAULTS = { copies: 20, seed: 1 } as const;

/** With `column`, copies that are stacked in the file are read. Otherwise they are made. */
export const imputationSchema = z
  .strictObject({
    copies: z.int().min(2, 'must be at least 2: one copy would pass for observed data').max(1000).optional(),
    seed: z.int().optional(),
    /** The passes through the incomplete variables for each copy. Left out, the gaps decide. */
    iterations: z.int().min(1).max(200).optional(),
    /** Columns that help to impute, and are in no model. */
    auxiliary: z.array(column).max(LIMITS.terms).optional(),
    /** The column that numbers the copies. */
    column: column.optional(),
    /** The column that names a row in every copy, where it is not the usual one of mice or Stata. */
    id: column.optional(),
  })
  .superRefine((given, context) => {
    const refuse = (key: string, message: string): void => context.addIssue({ code: 'custom', path: [key], message });
    if (given.column === undefined) {
      if (given.id !== undefined) refuse('id', 'applies only to stacked copies, which need `column`');
      return;
    }
    for (const key of ['copies', 'seed', 'iterations', 'auxiliary'] as const) {
      if (given[key] !== undefined) refuse(key, 'cannot stand beside `column`, whose copies are already made');
    }
  });

const labels = z.array(z.string().max(LIMITS.labelLength)).max(LIMITS.levels);

/** As a question carries it, with what the plan declares of the auxiliary columns. */
export const askedImputationSchema = imputationSchema.safeExtend({
  variables: z
    .array(z.strictObject({ name: column, levels: labels.optional(), missing: labels.optional() }))
    .max(LIMITS.terms)
    .optional(),
});
export type Imputation = z.infer<typeof askedImputationSchema>;

/** What a site says of its copies. */
export const pooledSchema = z.strictObject({
  copies: z.int().min(2),
  /** Of the rows in use, the share that has an imputed value, to the nearest 5%. */
  incompleteShare: share,
  /** The largest fraction of missing information among its figures. */
  missingInformation: share,
});
export type Pooled = z.infer<typeof pooledSchema>;

/** A number's mean and standard deviation, or each level's share. */
const valuesSchema = z.strictObject({
  mean: z.number().optional(),
  sd: z.number().optional(),
  levels: z.array(z.strictObject({ label: z.string(), share: z.number() })).optional(),
});

/** What was imputed among the internal rows, and how. */
export const imputedSchema = z.strictObject({
  copies: z.int().min(2),
  /** Of copies that were made here. */
  seed: z.int().optional(),
  iterations: z.int().optional(),
  auxiliary: z.array(z.string()).optional(),
  /** Of copies that were read. */
  column: z.string().optional(),
  /** The file lacks the incomplete copy, so a value counts as imputed only where the copies differ. */
  isInferred: z.boolean().optional(),
  /** The rows in use that have an imputed value. */
  incompleteRows: count,
  variables: z.array(
    z.strictObject({
      name: z.string(),
      missing: count,
      method: z.enum(['predictive-mean-matching', 'logistic', 'multinomial']).optional(),
      observed: valuesSchema,
      /** Over all copies. */
      imputed: valuesSchema,
    }),
  ),
  /** The internal fit to the complete rows alone, with no update. Absent where they cannot be fitted. */
  completeCases: z
    .strictObject({
      n: count,
      coefficients: z.array(
        z.strictObject({
          term: z.string(),
          estimate: z.number(),
          se: z.number(),
          lower: z.number(),
          upper: z.number(),
          p: z.number(),
        }),
      ),
    })
    .optional(),
});
export type Imputed = z.infer<typeof imputedSchema>;
