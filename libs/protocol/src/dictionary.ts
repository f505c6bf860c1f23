import * as z from 'zod';
import { LIMITS } from '#common';
import { signedSchema } from './signing.js';

const text = (most: number): z.ZodString =>
  z
    .string()
    .max(most)
    .regex(/^[^\p{Cc}\p{Cs}]*$/u);

/** What a variable is, with no count and no extreme. */
export const dictionaryEntrySchema = z.strictObject({
  name: text(1000),
  /** `sampling`: it may only be a weight, a cluster or a stratum. `unreadable`: the file has a fault in it, which its keeper can see. */
  type: z.enum(['number', 'logical', 'factor', 'date', 'sampling', 'unreadable']),
  unit: text(60).optional(),
  /** A factor's labels, or a number's few codes. Rare ones are left out. */
  levels: z.array(text(LIMITS.labelLength)).max(LIMITS.levels).optional(),
});
export type DictionaryEntry = z.infer<typeof dictionaryEntrySchema>;

const dictionaryMessageSchema = z.strictObject({
  format: z.literal('tributary-dictionary'),
  version: z.literal(1),
  siteId: z.uuid(),
  issuedAt: z.iso.datetime(),
  /** Null takes an earlier dictionary back. */
  variables: z.array(dictionaryEntrySchema).max(LIMITS.columns).nullable(),
});
export type DictionaryMessage = z.infer<typeof dictionaryMessageSchema>;
export const signedDictionarySchema = signedSchema(dictionaryMessageSchema);
