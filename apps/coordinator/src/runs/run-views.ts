import type { RunSummary, StudyProgress } from '#api';
import { isoOrNull } from '../database/columns.js';
import type { PlanVersion } from '../plans/plan-version.entity.js';
import type { Run, RunStudy } from './run.entities.js';

const ABSENCES = {
  deadline: 'the site had not answered by the deadline',
  'approval-deadline': 'the steward had not approved the summary by the deadline',
  'site-revoked': 'the site is revoked',
  'site-not-joined': 'the site has not joined yet',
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

export function studyView(row: RunStudy): StudyProgress {
  const { study, siteName, siteId, status, code, variable, n, summaryHash } = row;
  return {
    study,
    site: siteName,
    siteId,
    status,
    code,
    variable,
    reason: reasonOf(row),
    n,
    summaryHash,
    standsSince: isoOrNull(row.standsSince),
    requestedAt: isoOrNull(row.requestedAt),
    answeredAt: isoOrNull(row.answeredAt),
  };
}

export function runSummary(run: Run, { planId, name, version, hash }: PlanVersion): RunSummary {
  return {
    id: run.id,
    plan: { id: planId, name, version, hash },
    status: run.status,
    revision: run.revision,
    quorum: run.quorum,
    studyCount: run.studyCount,
    releasedCount: run.releasedCount,
    deadline: run.deadline.toISOString(),
    startedAt: run.startedAt.toISOString(),
    startedBy: run.startedBy,
    endedAt: isoOrNull(run.endedAt),
    scheduleId: run.scheduleId,
    tick: isoOrNull(run.tick),
    resultRunId: run.resultRunId,
    changes: run.changes,
    failure: run.failure,
  };
}
