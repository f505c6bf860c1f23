import { InputError } from '#common';
import { twoSidedP, Z_95, type Estimate, type Update } from '#estimation';
import type { Coefficient, Heterogeneity } from '#protocol';

function inference({ estimate, se }: Estimate): Coefficient['internal'] {
  return { estimate, se, lower: estimate - Z_95 * se, upper: estimate + Z_95 * se, p: twoSidedP(estimate / se) };
}

/** Internal beside integrated estimates, with normal-theory limits. */
export function coefficientTable(terms: string[], internal: Estimate[], integrated: Estimate[]): Coefficient[] {
  return terms.map((term, j) => {
    const relativeEfficiency = (internal[j].se / integrated[j].se) ** 2;
    // Past this, what is left of the variance is rounding error.
    if (relativeEfficiency > 1e11) {
      throw new InputError(
        'exactly-determined',
        `The external figures fix "${term}" exactly, so it has no standard error. Give their study's real size as \`n\`, or put the known effect in an offset().`,
        { variable: term },
      );
    }
    return { term, ...inference(integrated[j]), internal: inference(internal[j]), relativeEfficiency };
  });
}

/** The estimates under both weightings, and between them, by term. */
export function heterogeneityOf(
  terms: string[],
  { heterogeneity }: Pick<Update, 'heterogeneity'>,
): Heterogeneity | undefined {
  if (!heterogeneity) return undefined;
  const { equivalentSize, lower, upper, random, covariance, fixed, trace, tippingPoints } = heterogeneity;
  // A census can fix a term exactly under `fixed` alone, and its p-value must still be a number.
  const named = (estimates: Estimate[]): Heterogeneity['fixed'] =>
    estimates.map(({ estimate, se }, j) => ({
      term: terms[j],
      ...inference({ estimate, se: se || 1e-9 * random[j].se }),
    }));
  return {
    equivalentSize,
    lower,
    upper,
    coefficients: named(random),
    covariance,
    fixed: named(fixed),
    trace,
    tippingPoints: tippingPoints
      .map(({ coefficient, size }) => ({ term: terms[coefficient], size }))
      .filter(({ term }) => term !== '(Intercept)'),
  };
}
