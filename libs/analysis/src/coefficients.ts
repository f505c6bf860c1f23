import { InputError } from '#common';
import { twoSidedP, Z_95, type Estimate } from '#estimation';
import type { Coefficient } from '#protocol';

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
