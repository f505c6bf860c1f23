import * as z from 'zod';
import { canonicalJson, hashSchema } from '#protocol';

/** A leaf of the log is the canonical JSON of an entry. */
export const entrySchema = z.strictObject({
  version: z.literal(1),
  index: z.int().nonnegative(),
  time: z.iso.datetime(),
  actor: z.string().min(1),
  action: z.string().regex(/^[a-z][a-z0-9.-]*$/),
  /** What was touched: `run` and `site` by id, `plan` and `study` by name. */
  subjects: z.record(z.string(), z.string()),
  hashes: z.record(z.string(), hashSchema),
  details: z.record(z.string(), z.unknown()),
});
export type Entry = z.infer<typeof entrySchema>;

/** What a caller says; the log adds the index and the time. */
export interface EntryDraft {
  actor: string;
  action: string;
  subjects?: Record<string, string | undefined>;
  hashes?: Record<string, string | undefined>;
  details?: Record<string, unknown>;
}

/** NUL and half a surrogate pair, as JSON escapes them. PostgreSQL cannot index either. */
const UNSTORABLE_OR_BACKSLASH = /\\(?:\\|u0000|ud[89a-f][0-9a-f]{2})/g;

export function entryText(draft: EntryDraft, index: number, time: Date): string {
  const { actor, action, subjects = {}, hashes = {}, details = {} } = draft;
  const text = JSON.stringify({ version: 1, index, time, actor, action, subjects, hashes, details });
  const entry: unknown = JSON.parse(
    text.replace(UNSTORABLE_OR_BACKSLASH, (found) => (found === '\\\\' ? found : '\ufffd')),
  );
  entrySchema.parse(entry);
  return canonicalJson(entry);
}
