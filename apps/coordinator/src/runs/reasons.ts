import type { RunStudy } from './run.entities.js';

const ABSENCES = {
  deadline: 'the site had not answered by the deadline',
  'approval-deadline': 'the steward had not approved the summary by the deadline',
  'site-revoked': 'the site is revoked',
  'site-not-joined': 'the site has not joined yet',
  'upgrade-needed': 'the site must upgrade Tributary, to release 0.2 or later, before it can answer this question',
  'run-ended': 'the run ended before the site answered',
};
export type Absence = keyof typeof ABSENCES;

/** Why a study gave no summary. */
export function reasonOf({ status, code, variable }: Pick<RunStudy, 'status' | 'code' | 'variable'>): string | null {
  const cause = `"${code}"${variable === null ? '' : `, for ${variable}`}`;
  if (status === 'refused') return `the site refused under its rule ${cause}`;
  if (status === 'failed') return `the site failed with ${cause}`;
  if (status === 'rejected') return `the summary could not be used: ${cause}`;
  return status === 'missing' ? ABSENCES[code as Absence] : null;
}
