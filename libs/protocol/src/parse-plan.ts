import { InputError, InputErrors, LIMITS } from '#common';
import { describePath, faultsIn, type PlanFault, type PlanPath } from './plan-issues.js';
import { planSchema, type Plan, type PlanInput } from './plan.js';

export { faultsIn, type PlanFault, type PlanPath };
export { yamlFault } from './plan-syntax.js';

const MOST_REPORTED = 50;

/** PostgreSQL stores neither a NUL character nor half of a surrogate pair. */
const UNSTORABLE = /[\0\p{Surrogate}]/u;

const isData = (path: PlanPath): boolean =>
  path.at(-1) === 'data' && (path.length === 1 || (path.length === 3 && path[0] === 'studies'));

/** Finds what no part of a plan may hold. It does not look into columns in memory. */
function inspect(value: unknown, path: PropertyKey[], faults: PlanFault[]): void {
  const refuse = (fault: string): void => {
    faults.push({ path: [...path], code: 'invalid-plan', message: `${describePath(path)} ${fault}.` });
  };
  if (typeof value === 'string' && UNSTORABLE.test(value)) refuse('holds a NUL or a broken character. Remove it');
  if (typeof value !== 'object' || value === null || isData(path) || faults.length > MOST_REPORTED) return;
  if (path.length > LIMITS.planDepth) return refuse(`is nested more than ${LIMITS.planDepth} deep`);
  for (const [key, child] of Array.isArray(value) ? value.entries() : Object.entries(value)) {
    // Zod would drop this key without a word.
    if (key === '__proto__') refuse('has the key "__proto__", which JavaScript reserves. Rename that column');
    else if (typeof key === 'string' && UNSTORABLE.test(key)) refuse('has a key with a NUL or a broken character');
    else if (typeof child !== 'number') {
      path.push(key);
      inspect(child, path, faults);
      path.pop();
    }
  }
}

/** The checked plan, or else all that is wrong with it. */
export function examinePlan(input: unknown): { plan?: Plan; faults: PlanFault[] } {
  const faults: PlanFault[] = [];
  inspect(input, [], faults);
  const parsed = planSchema.safeParse(input);
  if (parsed.success) {
    const plan = parsed.data;
    if (plan.data === undefined) plan.weighting = (input as PlanInput).weighting ?? 'random';
    return faults.length > 0 ? { faults } : { plan, faults };
  }
  return { faults: [...faults, ...faultsIn(planSchema, input, 'the plan')] };
}

export function planError(faults: Omit<PlanFault, 'path'>[]): InputError {
  const errors = faults.slice(0, MOST_REPORTED).map(({ code, message }) => new InputError(code, message));
  if (faults.length > MOST_REPORTED) errors.push(new InputError('invalid-plan', 'There are more problems.'));
  return errors.length === 1 ? errors[0] : new InputErrors(errors);
}

/** Checks a plan and fills in its defaults. The error lists every problem. */
export function parsePlan(input: unknown): Plan {
  const { plan, faults } = examinePlan(input);
  if (plan) return plan;
  throw planError(faults.map(({ code, message }) => ({ code, message: message[0].toUpperCase() + message.slice(1) })));
}
