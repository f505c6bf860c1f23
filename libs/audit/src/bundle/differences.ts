/**
 * Two numbers agree when they differ by at most this share of the larger, or of their scale. It is far above what
 * rounding and the order of sums can do, and far below what any paper prints.
 */
export const TOLERANCE = 1e-6;

export type Path = (string | number)[];

/** The size against which a difference counts where the number itself may be near zero. */
export type Scale = (path: Path) => number;

export interface Difference {
  path: Path;
  /** Undefined where the field is absent. */
  stored: unknown;
  recomputed: unknown;
}

function isContainer(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

export function valueAt(root: unknown, path: Path): unknown {
  return path.reduce((value, key) => (isContainer(value) && Object.hasOwn(value, key) ? value[key] : undefined), root);
}

/** Every place where two JSON values disagree. */
export function* differences(
  stored: unknown,
  recomputed: unknown,
  scale: Scale,
  path: Path = [],
): Generator<Difference> {
  if (stored === recomputed) return;
  if (typeof stored === 'number' && typeof recomputed === 'number') {
    const size = Math.max(Math.abs(stored), Math.abs(recomputed), scale(path));
    if (Math.abs(stored - recomputed) <= TOLERANCE * size) return;
  } else if (Array.isArray(stored) || Array.isArray(recomputed)) {
    if (Array.isArray(stored) && Array.isArray(recomputed) && stored.length === recomputed.length) {
      for (const at of stored.keys()) yield* differences(stored[at], recomputed[at], scale, [...path, at]);
      return;
    }
  } else if (isContainer(stored) && isContainer(recomputed)) {
    for (const key of new Set([...Object.keys(stored), ...Object.keys(recomputed)])) {
      yield* differences(valueAt(stored, [key]), valueAt(recomputed, [key]), scale, [...path, key]);
    }
    return;
  }
  yield { path, stored, recomputed };
}

function shown(value: unknown): string {
  if (value === undefined) return 'nothing';
  if (Array.isArray(value)) return `a list of ${value.length}`;
  return isContainer(value) ? 'an object' : JSON.stringify(value);
}

export function describeDifference({ stored, recomputed }: Difference, source: string): string {
  return `The bundle has ${shown(stored)}, but ${source} gives ${shown(recomputed)}.`;
}
