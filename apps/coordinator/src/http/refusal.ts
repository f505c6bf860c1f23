import type { z } from 'zod';
import { faultsIn } from '#protocol';

/** An answer other than success, with a stable code for programs and a message for people. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export function notFound(what: string, id: string): Refusal {
  return new Refusal(404, 'not-found', `There is no ${what} with the id ${id}.`);
}

const MOST_PROBLEMS = 10;

export function checked<Schema extends z.ZodType>(schema: Schema, value: unknown, part: string): z.output<Schema> {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  const problems = faultsIn(schema, value, `the ${part}`)
    .slice(0, MOST_PROBLEMS)
    .map(({ message }) => message);
  throw new Refusal(400, 'invalid-request', problems.join('\n'));
}

/** A body as text again. JSON can be parsed at a depth at which it cannot be written. */
export function jsonText(body: unknown): string {
  try {
    return JSON.stringify(body);
  } catch {
    throw new Refusal(400, 'invalid-request', 'The body is nested too deeply.');
  }
}
