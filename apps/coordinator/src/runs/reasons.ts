import type { StoredExchange } from './run.entities.js';

const ABSENCES = {
  deadline: 'the site had not answered by the deadline',
  'approval-deadline': 'the steward had not approved the summary by the deadline',
  'site-revoked': 'the site is revoked',
  'site-not-joined': 'the site has not joined yet',
  'upgrade-needed': 'the site must upgrade Tributary before it can answer this question',
  'by-file': 'the site exchanges files, and so is asked only once',
  'run-ended': 'the run ended before the site answered',
};
export type Absence = keyof typeof ABSENCES;

export const SITE_ABSENCES = { active: undefined, invited: 'site-not-joined', revoked: 'site-revoked' } as const;

const OR_REAL = 'If they are real, declare its `range` in the plan';
const NO_FIT =
  'its rows alone have no finite estimate. Set `rounds` above 1, or `penalty: firth` for a logistic or Cox model';
const EXPLANATIONS = new Map([
  ['other-codes', `its codes are not the internal study's. ${OR_REAL}`],
  ['other-units', `its values look to be in other units than the internal study's. ${OR_REAL}`],
  ['other-time-scale', `its times look to be on another scale than the internal study's. ${OR_REAL}`],
  ['stray-values', `some values stand far from the rest, as a code for "unknown" does. ${OR_REAL}`],
  ['separation', NO_FIT],
  ['monotone-likelihood', NO_FIT],
  ['outside-range', "some values are outside the plan's `range`"],
]);

/** Why a study gave no summary. */
export function reasonOf({
  status,
  code,
  variable,
}: Pick<StoredExchange, 'status' | 'code' | 'variable'>): string | null {
  const cause = `"${code}"${variable === null ? '' : `, for ${variable}`}`;
  if (status === 'refused') return `the site refused under its rule ${cause}`;
  if (status === 'failed')
    return [`the site failed with ${cause}`, EXPLANATIONS.get(code ?? '') ?? []].flat().join(': ');
  if (status === 'rejected') return `the summary could not be used: ${cause}`;
  return status === 'missing' ? ABSENCES[code as Absence] : null;
}
