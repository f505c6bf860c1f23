import { expect } from 'vitest';

/** How closely numbers must agree, relative to the size of the largest in the same list. */
export const AGREEMENT = {
  /** The same arithmetic in another order. */
  rounding: 1e-9,
  /** Two converged iterative fits. */
  fits: 1e-7,
  /** A derivative against a central difference. */
  differences: 1e-5,
};

export function expectClose(actual, expected, tolerance) {
  const [got, wanted] = [[actual].flat(Infinity), [expected].flat(Infinity)];
  expect(got).toHaveLength(wanted.length);
  expect(wanted.length).toBeGreaterThan(0);
  const scale = Math.max(...wanted.map(Math.abs));
  // An `expect` for each entry would take most of a property test's time.
  const faults = wanted.flatMap((value, i) =>
    typeof got[i] === 'number' && Math.abs(got[i] - value) <= tolerance * scale
      ? []
      : `entry ${i}: ${got[i]}, expected ${value}`,
  );
  expect(faults).toEqual([]);
}
