import { z } from 'zod';
import { InputError } from '#common';
import { planSchema, type Plan } from './plan.js';

export function parsePlan(input: unknown): Plan {
  const parsed = planSchema.safeParse(input);
  if (!parsed.success) throw new InputError('invalid-plan', z.prettifyError(parsed.error));
  return parsed.data;
}
