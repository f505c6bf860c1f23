import { Z_95 } from '../../distributions.js';
import type { Estimate } from '../../types.js';

export interface Trace {
  /** From populations that are all alike, where ν has no value, down to ν = 0, which is the internal fit. */
  trace: { size: number | null; coefficients: Estimate[] }[];
  /** Each ν at which a coefficient's interval starts or stops including zero. */
  tippingPoints: { coefficient: number; size: number }[];
}

const BISECTIONS = 10;

/** 1, 2, 5, 10, … up to where a study of n rows can no longer tell ν from infinity, largest first. */
function sizesFor(n: number): number[] {
  const sizes = [1];
  for (let power = 1; power < Math.max(1e6, 100 * n); power *= 10) sizes.unshift(10 * power, 5 * power, 2 * power);
  return sizes;
}

const excludesZero = ({ estimate, se }: Estimate): boolean => Math.abs(estimate) > Z_95 * se;

/** How the estimates move as the populations are allowed to differ more and more. */
export function traceOf(
  n: number,
  fixed: Estimate[],
  estimatesAt: (size: number) => Estimate[],
  internal: Estimate[],
): Trace {
  const sizes = sizesFor(n);
  const trace = [
    { size: null, coefficients: fixed },
    ...sizes.map((size) => ({ size, coefficients: estimatesAt(size) })),
    { size: 0, coefficients: internal },
  ];
  const tippingPoints = fixed.flatMap((_, coefficient) =>
    trace.slice(1).flatMap(({ coefficients }, k) => {
      const before = excludesZero(trace[k].coefficients[coefficient]);
      if (excludesZero(coefficients[coefficient]) === before) return [];
      // Beyond either end of the sizes, the nearest one stands for the point.
      let [above, below] = [sizes[k - 1] ?? sizes[0], sizes[k] ?? sizes[k - 1]];
      for (let step = 0; step < BISECTIONS && below < above; step++) {
        const middle = Math.sqrt(above * below);
        if (excludesZero(estimatesAt(middle)[coefficient]) === before) above = middle;
        else below = middle;
      }
      return [{ coefficient, size: Math.sqrt(above * below) }];
    }),
  );
  return { trace, tippingPoints };
}
