import { InputError } from '#common';

function copy(value: unknown): unknown {
  if (typeof value === 'number') {
    // Adding zero turns −0 into 0, as JSON does.
    if (Number.isFinite(value)) return value + 0;
    throw new InputError(
      'not-finite',
      'The computation overflowed. Look for a variable or a reported figure in the wrong units, and rescale it.',
    );
  }
  if (Array.isArray(value)) return value.map(copy);
  if (typeof value !== 'object' || value === null) return value;
  const plain: Record<string, unknown> = {};
  for (const key in value) {
    const entry = (value as Record<string, unknown>)[key];
    if (entry !== undefined) plain[key] = copy(entry);
  }
  return plain;
}

/** A copy that JSON would give back unchanged. It is the last guard against NaN, which JSON would turn into null. */
export function finiteJson<T>(value: T): T {
  return copy(value) as T;
}
