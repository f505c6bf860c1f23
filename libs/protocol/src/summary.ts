import * as z from 'zod';
import { LIMITS } from '#common';
import { expressionSchema, modelSchema, tiesSchema } from './plan.js';

const labels = z.array(z.string().max(1000)).max(LIMITS.levels);

const variableCodingSchema = z.strictObject({
  name: z.string().min(1).max(1000),
  type: z.enum(['number', 'logical', 'factor']),
  /** A factor's levels; the first is the reference. */
  levels: labels.optional(),
  event: labels.optional(),
  missing: labels.optional(),
});
export type VariableCoding = z.infer<typeof variableCodingSchema>;

/** How every study must read its columns, so that all code alike. Both lists are sorted by name. */
const codingSchema = z.strictObject({
  variables: z.array(variableCodingSchema).max(LIMITS.terms),
  /** The levels of each `factor(…)` call, named by its text. */
  factors: z.array(z.strictObject({ name: expressionSchema, levels: labels })).max(LIMITS.terms),
});
export type Coding = z.infer<typeof codingSchema>;

/** All that a site needs to compute a summary. It is data: formulas are parsed, never run. */
export const questionSchema = z.strictObject({
  model: modelSchema,
  ties: tiesSchema,
  /** The left side of the plan's formula. */
  outcome: expressionSchema,
  coding: codingSchema,
  models: z
    .array(z.strictObject({ formula: expressionSchema, terms: z.array(expressionSchema).min(1).max(LIMITS.terms) }))
    .max(LIMITS.figuresPerStudy),
  survival: z.array(z.strictObject({ subgroup: expressionSchema, time: z.number() })).max(LIMITS.figuresPerStudy),
  means: z.array(expressionSchema).max(LIMITS.figuresPerStudy),
});
export type Question = z.infer<typeof questionSchema>;

const figures = z.array(z.number()).max(LIMITS.figuresPerStudy);

/** What leaves a site. Figures follow the question: each model's terms, then the survival rows, then the means. */
export const summarySchema = z.strictObject({
  format: z.literal('tributary-summary'),
  version: z.literal(1),
  question: questionSchema,
  n: z.int().positive(),
  rowsDropped: z.int().nonnegative(),
  estimates: figures,
  covariance: z.array(figures).max(LIMITS.figuresPerStudy),
});
export type Summary = z.infer<typeof summarySchema>;
