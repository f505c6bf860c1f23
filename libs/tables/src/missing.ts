import { fold, labelKey } from './labels.js';

const ALWAYS = new Set(['NA', '.', 'NULL', '#N/A']);
const USUALLY = /^(?:na|n\/a|#n\/a|<na>|nan|null|#null!|\\n|\.[a-z_])$/;

/** Tells whether a text is one of the declared codes for a missing value. */
export function declaredMissing(codes: readonly string[] = []): (text: string) => boolean {
  const keys = new Set(codes.map(labelKey));
  return (text) => keys.size > 0 && keys.has(labelKey(text));
}

export function isMissing(text: string): boolean {
  return ALWAYS.has(text);
}

/** Missing among numbers or known levels. Among other text it could be a label, like the genotype `null`. */
export function looksMissing(text: string): boolean {
  return isMissing(text) || USUALLY.test(fold(text));
}
