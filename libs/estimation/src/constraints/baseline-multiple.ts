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
    const gap = sum(Float64Array.from(predictions, ({ value }) => value)) - target;
    const step = -gap / sum(Float64Array.from(predictions, ({ slope }) => slope));

    if (Math.abs(step) < TOLERANCE.lastQuadraticStep) return current + step;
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
