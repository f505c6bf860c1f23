import { InputError } from '#common';
import { TOLERANCE, twoSidedP, waldTest, Z_95, type Estimate, type Update } from '#estimation';
import type { Coefficient, Heterogeneity, Result } from '#protocol';
import type { Fitted } from './predictions.js';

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

/** For each term of several columns: that all of its coefficients are zero. */
export function termTestsOf(termOf: string[], internal: Fitted, integrated: Fitted): Result['termTests'] {
  return [...new Set(termOf)].flatMap((term) => {
    const own = [...termOf.keys()].filter((j) => termOf[j] === term);
    const test = ({ estimates, covariance }: Fitted): Result['compatibility'] =>
      waldTest(
        own.map((j) => estimates[j]),
        own.map((i) => own.map((j) => covariance[i][j])),
      );
    return own.length > 1 ? [{ term, ...test(integrated), internal: test(internal) }] : [];
  });
}

/** A covariance of θ alone, without whatever was updated with it. */
export const corner = (covariance: number[][], p: number): number[][] =>
  covariance.slice(0, p).map((row) => row.slice(0, p));

/** The estimates under both weightings, and between them, by term. */
export function heterogeneityOf(
  terms: string[],
  { heterogeneity }: Pick<Update, 'heterogeneity'>,
): Heterogeneity | undefined {
  if (!heterogeneity) return undefined;
  const { equivalentSize, lower, upper, random, covariance, fixed, trace, tippingPoints } = heterogeneity;
  // A census can fix a term exactly under `fixed` alone, and its p-value must still be a number.
  const named = (estimates: Estimate[]): Heterogeneity['fixed'] =>
    estimates.slice(0, terms.length).map(({ estimate, se }, j) => ({
      term: terms[j],
      ...inference({ estimate, se: se || TOLERANCE.redundant * random[j].se }),
    }));
  return {
    equivalentSize,
    lower,
    upper,
    coefficients: named(random),
    covariance: corner(covariance, terms.length),
    fixed: named(fixed),
    trace: trace.map(({ size, coefficients }) => ({ size, coefficients: coefficients.slice(0, terms.length) })),
    tippingPoints: tippingPoints
      .map(({ coefficient, size }) => ({ term: terms[coefficient], size }))
      .filter(({ term }) => term !== '(Intercept)' && term !== undefined),
  };
}
