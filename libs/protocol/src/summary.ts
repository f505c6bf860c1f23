import * as z from 'zod';
import { LIMITS } from '#common';
import { askedImputationSchema, pooledSchema } from './imputation.js';
import { penaltySchema } from './models.js';
import { exclusionsSchema, expressionSchema, modelSchema, samplingSchema, subsetSchema, tiesSchema } from './plan.js';

const labels = z.array(z.string().max(1000)).max(LIMITS.levels);

const variableCodingSchema = z.strictObject({
  name: z.string().min(1).max(1000),
  type: z.enum(['number', 'logical', 'factor', 'date']),
  /** A factor's levels; the first is the reference. */
  levels: labels.optional(),
  event: labels.optional(),
  competing: labels.optional(),
  missing: labels.optional(),
});
export type VariableCoding = z.infer<typeof variableCodingSchema>;

/** How every study must read its columns, so that all code alike. Both lists are sorted by name. */
const codingSchema = z.strictObject({
  variables: z.array(variableCodingSchema).max(LIMITS.terms),
  /** The levels of each `factor(…)` call, named by its text. */
  factors: z.array(z.strictObject({ name: expressionSchema, levels: labels })).max(LIMITS.terms),
  /** What each call such as `scale(…)` or `ns(…)` took from the internal rows. */
  constants: z
    .array(z.strictObject({ name: expressionSchema, values: z.array(z.number()).max(LIMITS.levels) }))
    .max(LIMITS.terms)
    .optional(),
});
export type Coding = z.infer<typeof codingSchema>;

/** In the order in which a summary gives them. Each layer has a record with an entry for every kind. */
export const figureKindSchema = z.enum(['coefficient', 'survival', 'incidence', 'mean']);
export type FigureKind = z.infer<typeof figureKindSchema>;

const pointsSchema = z
  .array(z.strictObject({ subgroup: expressionSchema, time: z.number() }))
  .max(LIMITS.figuresPerStudy);

/** The points on curves that a study or a question has. Events compete or they do not, so all are of one kind. */
export const curveRows = <Row>({ survival, incidence = [] }: { survival: Row[]; incidence?: Row[] }): Row[] => [
  ...survival,
  ...incidence,
];

/** All that a site needs to compute a summary. It is data: formulas are parsed, never run. */
export const questionSchema = z.strictObject({
  model: modelSchema,
  ties: tiesSchema,
  penalty: penaltySchema.optional(),
  /** The left side of the plan's formula. */
  outcome: expressionSchema,
  coding: codingSchema,
  models: z
    .array(
      z.strictObject({
        formula: expressionSchema,
        terms: z.array(expressionSchema).min(1).max(LIMITS.terms),
        /** A typed model's own reference levels. */
        reference: z.record(z.string(), z.string()).optional(),
      }),
    )
    .max(LIMITS.figuresPerStudy),
  survival: pointsSchema,
  incidence: pointsSchema.optional(),
  means: z.array(expressionSchema).max(LIMITS.figuresPerStudy),
  sampling: samplingSchema.optional(),
  subset: subsetSchema.optional(),
  /** The variables by which to describe the patients. These figures stand apart, and enter no update. */
  describe: z.array(expressionSchema).max(LIMITS.terms).optional(),
  imputation: askedImputationSchema.optional(),
  /** In a later round, for each coefficient figure: the common value to hold it at, or null for the site to fit it. */
  at: z.array(z.number().min(-1e100).max(1e100).nullable()).max(LIMITS.figuresPerStudy).optional(),
});
export type Question = z.infer<typeof questionSchema>;

const rough = z.number().min(-1e100).max(1e100);

/** What a site should find in a numeric variable. It is coarse, and no part of the question. */
export const expectationSchema = z.strictObject({
  name: z.string().min(1).max(1000),
  /** As the plan declares it. */
  range: z.tuple([rough, rough]).optional(),
  /** Its values, if it has two, or a few whole ones in a row. */
  codes: z.array(rough).min(2).max(10).optional(),
  /** Of the values other than 0: about the 5th, 50th and 95th percentiles. */
  scale: z.tuple([rough, rough, rough]).optional(),
  /** For a survival time: about the follow-up for each event. */
  perEvent: rough.optional(),
});
export type Expectation = z.infer<typeof expectationSchema>;

const figures = z.array(z.number()).max(LIMITS.figuresPerStudy);

/** The rules that a steward can set aside. None of them is about a small cell within one question. */
const OVERRIDABLE = ['blur', 'high-leverage', 'too-many-parameters'] as const;

export const overrideSchema = z.strictObject({
  /** Version 2 has `differencing` in place of `blur`: setting either aside releases exact figures from all rows. */
  rule: z.enum([...OVERRIDABLE, 'differencing']),
  reason: z.string().regex(/^[^\p{Cc}\p{Cs}]{1,500}$/u),
});
export type Override = z.infer<typeof overrideSchema>;

/** Only in version 2: rows that the site has, and did not use. `atMost` is rounded up, and absent if an earlier summary is repeated whole. */
export const heldBackSchema = z.strictObject({ atMost: z.int().positive().optional(), dataAsOf: z.iso.date() });

/** The rows that the site's file once had and has now, each to two digits. */
export const shrunkSchema = z.strictObject({ from: z.int().positive(), to: z.int().positive() });
export type Shrunk = z.infer<typeof shrunkSchema>;

/** `df` is the clusters less the strata. */
export const designSizeSchema = z.strictObject({ clusters: z.int().positive(), df: z.int().positive() });
export type DesignSize = z.infer<typeof designSizeSchema>;

export const descriptionSchema = z.strictObject({
  events: z.number().nonnegative().optional(),
  variables: z
    .array(
      z.strictObject({
        name: z.string().max(1000),
        mean: z.number().optional(),
        sd: z.number().nonnegative().optional(),
        levels: z
          .array(z.strictObject({ label: z.string().max(1000), share: z.number() }))
          .max(LIMITS.levels)
          .optional(),
      }),
    )
    .max(LIMITS.terms),
});
export type Description = z.infer<typeof descriptionSchema>;

/** A variable that may be coded otherwise than in the other studies. */
const doubtSchema = z.strictObject({
  code: z.enum(['other-units', 'other-time-scale', 'other-codes', 'stray-values']),
  variable: z.string().max(1000),
});

/** What a summary says beside its figures. One with any of these has version 2 at least. */
const notesSchema = z.strictObject({
  design: designSizeSchema.optional(),
  description: descriptionSchema.optional(),
  heldBack: heldBackSchema.optional(),
  /** Figures of the question, by their place in it, that the summary lacks. */
  leftOut: z
    .array(z.strictObject({ figure: z.int().nonnegative(), reason: z.enum(['withheld', 'absent-level']) }))
    .max(LIMITS.figuresPerStudy)
    .optional(),
  override: overrideSchema.optional(),
  /** The patients' worth by which the figures were blurred; counts are then rounded to 5. Absent if they are exact. */
  blur: z.number().positive().optional(),
  /** With `blur`: at most this share of any figure's variance is due to it. */
  blurShare: z.number().positive().max(1).optional(),
  shrunk: shrunkSchema.optional(),
  /** Who did not meet the `subset`. Exact figures give a count of 1 to 4 as 5. */
  excluded: exclusionsSchema.optional(),
  imputation: pooledSchema.optional(),
  /** Its incomplete rows plainly differ from the rest. */
  droppedRowsDiffer: z.literal(true).optional(),
  doubts: z.array(doubtSchema).max(LIMITS.terms).optional(),
});
type Notes = z.infer<typeof notesSchema>;

export const SUMMARY_VERSION = 3;

/** What leaves a site. Figures follow the question: each model's terms, then the points on curves, then the means. */
export const summarySchema = notesSchema.extend({
  format: z.literal('tributary-summary'),
  version: z.literal([1, 2, SUMMARY_VERSION]),
  question: questionSchema,
  n: z.int().positive(),
  rowsDropped: z.int().nonnegative(),
  estimates: figures,
  covariance: z.array(figures).max(LIMITS.figuresPerStudy),
  /** In a later round, a held term's estimate is its score. This is minus each estimate's derivative in each held term. */
  information: z.array(figures).max(LIMITS.figuresPerStudy).optional(),
  /** In a later round, for each linear model. */
  residualSquares: figures.optional(),
});
export type Summary = z.infer<typeof summarySchema>;

const NOTES_OF_VERSION_3: (keyof Notes)[] = [
  'blur',
  'blurShare',
  'shrunk',
  'excluded',
  'imputation',
  'droppedRowsDiffer',
  'doubts',
];
const isOfVersion3 = (key: string): boolean => NOTES_OF_VERSION_3.includes(key as keyof Notes);

/** The summary with those notes that say something, and with the first version that has room for them. */
export function withNotes(summary: Summary, notes: Notes): Summary {
  const given = Object.entries(notes).filter(([, note]) => (Array.isArray(note) ? note.length > 0 : note));
  if (given.length === 0) return summary;
  const isNew = summary.version === 3 || notes.override?.rule === 'blur' || given.some(([key]) => isOfVersion3(key));
  return { ...summary, version: isNew ? 3 : 2, ...Object.fromEntries(given) };
}

/** The same figures for a reader of an earlier version, without the notes that it would refuse. */
export function readableBy(version: number, summary: Summary): Summary {
  if (summary.version <= version) return summary;
  const { override, ...rest } = Object.fromEntries(
    Object.entries(summary).filter(([key]) => !isOfVersion3(key)),
  ) as Summary;
  if (version === 1) return { ...rest, version };
  const rule = override?.rule === 'blur' ? 'differencing' : override?.rule;
  return { ...rest, version: 2, ...(override && rule && { override: { ...override, rule } }) };
}
