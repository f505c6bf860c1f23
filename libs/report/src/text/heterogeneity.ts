import type { Coefficient, Heterogeneity, Result } from '#protocol';

/** To two digits, as in 2,200. */
export function roughly(value: number): string {
  return String(Number(value.toPrecision(2))).replace(/(?<!\.\d*)\B(?=(\d{3})+$)/g, ',');
}

export function howMuchPopulationsDiffer({ equivalentSize, lower, upper }: Heterogeneity): string {
  return `The populations differ as much as random samples of about ${roughly(equivalentSize)} patients would (95% limits ${roughly(lower)} to ${roughly(upper)}).`;
}

export const WEIGHTINGS_NOTE =
  'Fixed intervals take all studies to sample one population; random ones allow for that much difference.';

/** The weighting that a result did not use, with its estimates in the order of the coefficients. */
export function otherWeighting(result: Result): { name: string; fits: Coefficient['internal'][] } | undefined {
  const { heterogeneity, weighting } = result;
  if (!heterogeneity) return undefined;
  return weighting === 'random'
    ? { name: 'If fixed', fits: heterogeneity.fixed }
    : { name: 'If random', fits: heterogeneity.coefficients };
}
