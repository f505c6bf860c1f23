import { InputError } from '#common';
import { TOLERANCE, waldTest, type Estimate, type Update } from '#estimation';
import type { Coefficient, Heterogeneity, Result } from '#protocol';
import { inference, ofBoth, withLimits, type Both, type Degrees, type Uncertain } from './fitted.js';

/** The internal variance over the integrated variance. */
export function relativeEfficiency(name: string, internal: Estimate, integrated: Estimate): number {
  const ratio = (internal.se / integrated.se) ** 2;
  // Past this, what is left of the variance is rounding error.
  if (!(ratio > 1e11)) return ratio;
  throw new InputError(
    'exactly-determined',
    `The external figures fix "${name}" exactly, so it has no standard error. Give their study's real size as \`n\`, or put the known effect in an offset().`,
    { variable: name },
  );
}

/** Internal beside integrated estimates. */
export function coefficientTable(terms: string[], internal: Uncertain[], integrated: Uncertain[]): Coefficient[] {
  return terms.map((term, j) => ({
    term,
    ...inference(integrated[j]),
    internal: inference(internal[j]),
    relativeEfficiency: relativeEfficiency(term, internal[j], integrated[j]),
  }));
}

/** For each term of several columns: that all of its coefficients are zero. */
export function termTestsOf(names: string[], termOf: string[], both: Both): Result['termTests'] {
  return [...new Set(termOf)].flatMap((term) => {
    const own = names.filter((_, j) => termOf[j] === term);
    if (own.length < 2) return [];
    const tests = ofBoth(both, (fitted) => {
      const { estimates, covariance } = fitted.select(own);
      return waldTest(estimates, covariance);
    });
    return [{ term, ...tests }];
  });
}

/** The estimates under both weightings, and between them, by term. */
export function heterogeneityOf(
  terms: string[],
  { heterogeneity }: Pick<Update, 'heterogeneity'>,
  degrees: Degrees = [],
): Heterogeneity | undefined {
  if (!heterogeneity) return undefined;
  const { equivalentSize, lower, upper, random, covariance, fixed, trace, tippingPoints } = heterogeneity;
  // A census can fix a term exactly under `fixed` alone, and its p-value must still be a number.
  const named = (estimates: Estimate[]): Heterogeneity['fixed'] =>
    estimates.slice(0, terms.length).map(({ estimate, se }, j) => ({
      term: terms[j],
      ...inference({ estimate, se: se || TOLERANCE.redundant * random[j].se, df: degrees[j] }),
    }));
  return {
    equivalentSize,
    lower,
    upper,
    coefficients: named(random),
    covariance: covariance.slice(0, terms.length).map((row) => row.slice(0, terms.length)),
    fixed: named(fixed),
    trace: trace.map(({ size, coefficients }) => ({
      size,
      coefficients: withLimits(coefficients.slice(0, terms.length), degrees),
    })),
    tippingPoints: tippingPoints
      .map(({ coefficient, size }) => ({ term: terms[coefficient], size }))
      .filter(({ term }) => term !== '(Intercept)' && term !== undefined),
  };
}
