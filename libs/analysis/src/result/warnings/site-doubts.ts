import type { Warning } from '#protocol';
import type { SiteDoubt } from '../../rows/coding/expectations.js';

const DOUBTS: Record<SiteDoubt['code'], string> = {
  'other-codes': 'has other codes than elsewhere. Check that each means the same',
  'other-units': 'lies far from the internal values, as it would in other units. Check its units',
  'other-time-scale': 'runs on another scale than the internal times, as months would against years. Check its units',
  'stray-values':
    'has values far from its others, as a code for "unknown" would be. If they stand for no value, list them under `missing`',
};

/** What a site found odd in its own rows, and could not rule out as real. */
export function siteDoubtWarnings(study: string, doubts: Omit<SiteDoubt, 'detail'>[] = []): Warning[] {
  return doubts.map(({ code, variable }) => ({
    code,
    study,
    message: `Study "${study}": its ${variable} ${DOUBTS[code]}. If the values are real, declare \`variables.${variable}.range\`.`,
  }));
}
