import { LINKS } from '#estimation';
import { MODEL_TRAITS, type Plan, type Result } from '#protocol';
import type { Aggregates } from '../internal/aggregates.js';
import { interval, ofBoth, type Both, type Limits, type Linear } from './fitted.js';

function limitsOf(linear: Linear, both: Both, scale?: (value: number) => number): Limits & { internal: Limits } {
  return ofBoth(both, (fitted) => interval(fitted.withError(fitted.linear(linear)), scale));
}

export function predictionsOf(
  { model, predictions: asked = [] }: Pick<Plan, 'model' | 'predictions'>,
  { predictions }: Pick<Aggregates, 'predictions'>,
  both: Both,
): Result['predictions'] {
  const { link, outcome } = MODEL_TRAITS[model];
  return predictions?.map(({ row, offset, target, curve }, k) => {
    const at = (name?: string): Limits & { internal: Limits } =>
      // Before the first event, no risk has been seen.
      outcome === 'survival' && name === undefined
        ? limitsOf({}, both)
        : limitsOf({ row, offset, target: name }, both, LINKS[link].inverse);
    const { name, time } = asked[k];
    return { name, time, ...at(target), curve: curve?.map((point) => ({ time: point.time, ...at(point.target) })) };
  });
}

export function splinesOf({ splines }: Pick<Aggregates, 'splines'>, both: Both): Result['splines'] {
  return splines?.map(({ first, points, ...about }) => ({
    ...about,
    points: points.map(({ value, contrast }) => ({ value, ...limitsOf({ row: contrast, first }, both) })),
  }));
}
