import { InputError } from '#common';
import { logMinusLog } from '../figure-kinds.js';
import { sum } from '../rows/columns.js';
import type { SubgroupSurvival } from './survival.js';
import { TOLERANCE } from '../tolerances.js';

/** The log of the baseline multiple at which the gaps ℓ(γ) − ℓ(reported) sum to zero. Their sum rises with it. */
export function startingLogMultiple(subgroups: SubgroupSurvival[], reported: number[]): number {
  const target = sum(Float64Array.from(reported, logMinusLog));
  let [low, high, current] = [-Infinity, Infinity, 0];
  for (let iteration = 0; iteration < 200; iteration++) {
    const predictions = subgroups.map((subgroup) => subgroup.predict(Math.exp(current)));
    const [value, slope, curvature] = (['value', 'slope', 'curvature'] as const).map((key) =>
      predictions.reduce((total, own) => total + own[key], 0),
    );
    const gap = value - target;
    // Halley's step, kept within a factor of two of Newton's.
    const step = -gap / slope / Math.max(0.5, Math.min(2, 1 - (gap * curvature) / (2 * slope ** 2)));

    if (Math.abs(step) < TOLERANCE.lastCubicStep) return current + step;
    if (gap > 0) high = current;
    else low = current;
    current += Number.isFinite(step) ? Math.max(-2, Math.min(2, step)) : gap > 0 ? -2 : 2;
    if (!(current > low && current < high)) current = (low + high) / 2;
  }
  throw new InputError(
    'baseline-not-found',
    'No multiple of the internal baseline hazard comes near these survival figures. Check their times and values.',
  );
}
