import * as z from 'zod';
import { LIMITS } from '#common';
import { figure } from './figures.js';

export const measureSchema = z.enum(['difference', 'ratio', 'restricted-mean', 'link']);
export type Measure = z.infer<typeof measureSchema>;

export const armValueSchema = z.union([z.string().max(LIMITS.labelLength), z.number(), z.boolean()]);

const effectSchema = z.strictObject({
  name: z.string().min(1).max(200),
  /** One variable, and the two values to set it to: the reference first. */
  compare: z
    .record(z.string(), z.array(armValueSchema).length(2, 'must be two values, the reference first, as in [0, 1]'))
    .refine((all) => Object.keys(all).length === 1, 'must name one variable, as in { treated: [0, 1] }'),
  /** `difference`, if left out. */
  measure: measureSchema.optional(),
  time: figure.pipe(z.number().positive()).optional(),
  /** The condition that the internal rows meet which are averaged over. All rows, if left out. */
  where: z.string().min(1).max(LIMITS.formulaLength).optional(),
});
export type PlannedEffect = z.infer<typeof effectSchema>;

export const effectsSchema = z.array(effectSchema).max(LIMITS.predictions);
