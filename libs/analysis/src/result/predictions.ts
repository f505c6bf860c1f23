import { LINKS } from '#estimation';
import { MODEL_TRAITS, type Plan, type Result } from '#protocol';
import { thresholdName, type Aggregates } from '../internal/aggregates.js';
import { interval, multiplied, ofBoth, type Both, type Limits, type Linear } from './fitted.js';

function limitsOf(linear: Linear, both: Both, scale?: (value: number) => number): Limits & { internal: Limits } {
  return ofBoth(both, (fitted) => interval(fitted.withError(fitted.linear(linear)), scale));
}

export function predictionsOf(
  { model, predictions: asked = [] }: Pick<Plan, 'model' | 'predictions'>,
  { predictions, levels }: Pick<Aggregates, 'predictions' | 'levels'>,
  both: Both,
): Result['predictions'] {
  const { link, outcome } = MODEL_TRAITS[model];
  return predictions?.flatMap(({ row, offset, target, curve }, k): NonNullable<Result['predictions']> => {
    const { name, time } = asked[k];
    if (levels) {
      // A threshold less the linear predictor is the log odds of the lower levels.
      const below = { row: row.map((value) => -value), offset: -offset };
      return levels.slice(1).map((atLeast, place) => ({
        name,
        atLeast,
        ...ofBoth(both, (fitted) => {
          const odds = multiplied(fitted.linear({ ...below, target: thresholdName(place) }), -1);
          return interval(fitted.withError(odds), LINKS[link].inverse);
        }),
      }));
    }
    const at = (name?: string): Limits & { internal: Limits } =>
      // Before the first event, no risk has been seen.
      outcome === 'survival' && name === undefined
        ? limitsOf({}, both)
        : limitsOf({ row, offset, target: name }, both, LINKS[link].inverse);
    return [{ name, time, ...at(target), curve: curve?.map((point) => ({ time: point.time, ...at(point.target) })) }];
  });
}

export function splinesOf({ splines }: Pick<Aggregates, 'splines'>, both: Both): Result['splines'] {
  return splines?.map(({ first, points, ...about }) => ({
    ...about,
    points: points.map(({ value, contrast }) => ({ value, ...limitsOf({ row: contrast, first }, both) })),
  }));
}
