import { InputError } from '#common';
import { LINKS } from '#estimation';
import type { Effect, Plan } from '#protocol';
import type { Aggregates } from '../internal/aggregates.js';
import { relativeEfficiency } from './coefficients.js';
import {
  difference,
  inference,
  interval,
  linked,
  multiplied,
  ofBoth,
  unlinked,
  type Both,
  type Fitted,
  type Quantity,
} from './fitted.js';

function logarithm(arm: Quantity, name: string): Quantity {
  if (arm.value > 0) return linked(arm, 'log');
  throw new InputError(
    'effect-measure',
    `The effect "${name}" has an arm whose mean is not above 0, so it has no ratio. Use \`measure: difference\`.`,
  );
}

/** Each arm was updated on a scale where it is nearly normal. Its own limits come from there. */
export function effectsOf(
  { effects: asked = [] }: Pick<Plan, 'effects'>,
  { effects }: Pick<Aggregates, 'effects'>,
  both: Both,
): Effect[] | undefined {
  return effects?.map(({ effect, scale, atLeast, arms }) => {
    const { name, compare, measure = 'difference', time, where } = asked[effect];
    const [[variable, values]] = Object.entries(compare);
    const unit = measure === 'restricted-mean' ? (time as number) : 1;
    const average = (fitted: Fitted, target: string): Quantity =>
      multiplied(unlinked(fitted.linear({ target }), scale), unit);
    const compared = ofBoth(both, (fitted) => {
      const averages = arms.map((target) => average(fitted, target));
      const [reference, other] = measure === 'ratio' ? averages.map((arm) => logarithm(arm, name)) : averages;
      return inference(fitted.withError(difference(other, reference)), measure === 'ratio' ? Math.exp : undefined);
    });
    return {
      name,
      measure,
      variable,
      time,
      where,
      atLeast,
      ...compared,
      relativeEfficiency: relativeEfficiency(name, compared.internal, compared),
      arms: arms.map((target, arm) => ({
        value: values[arm],
        ...ofBoth(both, (fitted) => ({
          ...interval(fitted.named(target), (value) => unit * LINKS[scale].inverse(value)),
          se: fitted.withError(average(fitted, target)).se,
        })),
      })),
    };
  });
}
