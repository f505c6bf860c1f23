import * as z from 'zod';

export const id = z.uuid('Expected a whole id, as the lists show it');
export const shortId = z.string().regex(/^[0-9a-f]{6,8}$/i, 'must be the first 6 to 8 characters of an id');
export const time = z.iso.datetime();
export const hash = z.string().regex(/^[0-9a-f]{64}$/, 'must be a SHA-256 hash of 64 hexadecimal digits');
export const count = z.int().nonnegative();
export const version = z.int32().positive();

/** Text that PostgreSQL can keep and a terminal can show. */
export const printable = z.string().regex(/^[^\p{Cc}\p{Cs}]*$/u, 'cannot hold control characters');
export const name = printable.min(1).max(200);

export const byId = z.object({ id });

/** Lists are newest first. To go on, pass the last item's id as `before`. */
export const page = { limit: z.coerce.number<number>().int().min(1).max(500).default(100), before: id.optional() };

/**
 * A format that `#protocol` defines and the coordinator checks. Only its type is imported, so that this library runs
 * in a browser.
 */
export function protocolDocument<T>(format: string): z.ZodType<T, T> {
  const isObject = (value: unknown): boolean => typeof value === 'object' && value !== null && !Array.isArray(value);
  return z.custom<T>(isObject, 'Expected an object').meta({ protocolFormat: format });
}

export const errorBodySchema = z.object({ error: z.object({ code: z.string(), message: z.string() }) });
export type ErrorBody = z.infer<typeof errorBodySchema>;
