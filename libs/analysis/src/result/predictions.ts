import { Z_95 } from '#estimation';
import type { Model, Plan, Result } from '#protocol';
import type { Aggregates } from '../internal/aggregates.js';

/** θ and the log cumulative hazards after it. */
export interface Fitted {
  estimates: number[];
  covariance: number[][];
}

type Both = { internal: Fitted; integrated: Fitted };
type Prediction = NonNullable<Result['predictions']>[number];
type Limits = Prediction['internal'];

const capped = (value: number): number => Math.exp(Math.min(value, 700));
const INVERSE_LINKS: Record<Model, (linked: number) => number> = {
  linear: (value) => value,
  logistic: (value) => 1 / (1 + Math.exp(-value)),
  poisson: capped,
  cox: (value) => -Math.expm1(-capped(value)),
};

function combination(
  entries: [index: number, weight: number][],
  offset: number,
  both: Both,
  scale = (value: number): number => value,
): Limits & { internal: Limits } {
  const limits = ({ estimates, covariance }: Fitted): Limits => {
    let [centre, variance] = [offset, 0];
    for (const [i, weight] of entries) {
      centre += weight * estimates[i];
      for (const [j, other] of entries) variance += weight * other * covariance[i][j];
    }
    const margin = Z_95 * Math.sqrt(Math.max(variance, 0));
    return { estimate: scale(centre), lower: scale(centre - margin), upper: scale(centre + margin) };
  };
  return { ...limits(both.integrated), internal: limits(both.internal) };
}

export function predictionsOf(
  { model, predictions: asked = [] }: Plan,
  { predictions, terms }: Aggregates,
  both: Both,
): Result['predictions'] {
  return predictions?.map(({ row, offset, hazard, curve }, k) => {
    const at = (index?: number): Limits & { internal: Limits } => {
      // Before the first event, no risk has been seen.
      if (model === 'cox' && index === undefined) return combination([], 0, both);
      const entries: [number, number][] = [...row.entries()];
      if (index !== undefined) entries.push([terms.length + index, 1]);
      return combination(entries, offset, both, INVERSE_LINKS[model]);
    };
    const { name, time } = asked[k];
    return { name, time, ...at(hazard), curve: curve?.map((point) => ({ time: point.time, ...at(point.hazard) })) };
  });
}

export function splinesOf({ splines }: Aggregates, both: Both): Result['splines'] {
  return splines?.map(({ first, points, ...about }) => ({
    ...about,
    points: points.map(({ value, contrast }) => ({
      value,
      ...combination(
        contrast.map((weight, j) => [first + j, weight]),
        0,
        both,
      ),
    })),
  }));
}
