import { InputError } from '#common';
import type { Design, SurvivalOutcome, Ties } from '../types.js';
import { CoxLikelihood } from './cox-likelihood.js';
import type { Fit, FitOptions } from './fit.js';
import { maximize, quoted } from './newton.js';
import { fitWithWarmStart } from './warm-start.js';

export interface CoxFit extends Fit {
  kind: 'cox';
  design: Design;
  outcome: SurvivalOutcome;
  /** Evaluated at the coefficients. */
  likelihood: CoxLikelihood;
}

function monotoneLikelihood(names: string[]): InputError {
  return new InputError(
    'monotone-likelihood',
    `The Cox likelihood is monotone in ${quoted(names)}, so the hazard ratio is zero or infinite: a group has no events, or all of its events come before the others'. Merge sparse levels or remove the term, and look for extreme values such as an undeclared missing code.`,
    { variable: names[0] },
  );
}

/** Maximum partial likelihood, for an outcome with at least one event. The influence is Lin and Wei's. */
export function fitCox(design: Design, outcome: SurvivalOutcome, ties: Ties, options: FitOptions = {}): CoxFit {
  const { weights, isRough, onIteration } = options;
  // It is made after the warm start, whose short columns get the loops compiled, and kept for a second try.
  let made: CoxLikelihood | undefined;
  const whole = (): CoxLikelihood => (made ??= new CoxLikelihood(outcome, design, ties, weights));
  const { coefficients, inverseInformation } = fitWithWarmStart(
    design,
    (thinned, thin) =>
      fitCox(
        thinned,
        { kind: 'survival', entry: thin(outcome.entry), time: thin(outcome.time), status: thin(outcome.status) },
        ties,
        { weights: thin(weights), isRough: true },
      ),
    (start = design.names.map(() => 0)) =>
      maximize({
        names: design.names,
        start,
        isRough,
        diverged: monotoneLikelihood,
        evaluate(at) {
          onIteration?.();
          return whole().evaluate(at);
        },
      }),
    isRough ? undefined : (at) => whole().score(at),
  );
  const likelihood = whole();
  const { sets } = likelihood;
  const scaledCovariance = inverseInformation.mul(sets.order.length);
  let residuals: Float64Array[] | undefined;
  const influence = {
    // They take the memory of the sorted columns, so they wait until they are needed.
    get columns(): Float64Array[] {
      return (residuals ??= likelihood.scoreResiduals());
    },
    transform: scaledCovariance,
    order: sets.order,
  };
  return { kind: 'cox', design, outcome, coefficients, scaledCovariance, influence, likelihood };
}
