import type { Result, Warning } from '#protocol';

/** By how much a standard error may change, as a share of itself, from one set of copies to another. */
const STEADY = 0.05;
/** From fewer copies, the fraction of missing information is itself unknown. */
const FEWEST_COPIES = 5;

/** That share is the fraction of missing information over √(2(m − 1)), for m copies. */
function tooFew(copies: number, fraction: number, study?: string): Warning[] {
  const needed = Math.max(FEWEST_COPIES, Math.ceil(1 + (fraction / STEADY) ** 2 / 2));
  if (copies >= needed) return [];
  const whose = study === undefined ? 'The internal rows have' : `"${study}" has`;
  const message = `${whose} ${copies} imputed copies, too few for a fraction of missing information of about ${Math.round(100 * fraction)}%: other copies could give a standard error that differs by more than ${100 * STEADY}%. Use at least ${Math.max(20, 10 * Math.ceil(needed / 10))} copies.`;
  return [{ code: 'too-few-copies', message, study }];
}

export function imputationWarnings({ imputation, coefficients, studies }: Result): Warning[] {
  const fractions = coefficients.map(({ internal }) => internal.missingInformation ?? 0);
  return [
    ...(imputation ? tooFew(imputation.copies, Math.max(...fractions)) : []),
    ...studies.flatMap(({ name, imputation: own }) => (own ? tooFew(own.copies, own.missingInformation, name) : [])),
  ];
}
