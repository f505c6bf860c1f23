import { readInternal, type InternalStudy } from '#analysis';
import { InputError } from '#common';
import type { Plan } from '#protocol';
import { countLevels, labelOf } from '#tables';

/** A code that says nothing about whose it is. */
const PLAIN_CODE = /^(\d|TRUE|FALSE)$/;

/**
 * Levels travel in questions and name the result's terms. One that a single row holds is that patient's own cell, as in
 * an identifier, a measurement under `factor()` or a stray note, so it stays here unless the plan lists it too.
 */
export async function readInternalRows(plan: Plan, path: string, options?: { hash: boolean }): Promise<InternalStudy> {
  const internal = await readInternal({ ...plan, data: path }, options);
  const listed = new Set(
    Object.values(plan.variables).flatMap(({ levels = [], event = [] }) => [levels, event].flat().map(labelOf)),
  );
  for (const [variable, factor] of internal.rows.frame.undeclaredFactors) {
    const counts = countLevels(factor);
    if (factor.labels.some((label, level) => counts[level] === 1 && !PLAIN_CODE.test(label) && !listed.has(label))) {
      throw new InputError('lone-level', `${variable} has a level that only one row holds.`, { variable });
    }
  }
  return internal;
}
