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
  wanted.forEach((value, i) => {
    expect(typeof got[i], `entry ${i}`).toBe('number');
    expect(Math.abs(got[i] - value), `entry ${i}: ${got[i]}, expected ${value}`).toBeLessThanOrEqual(tolerance * scale);
  });
}
