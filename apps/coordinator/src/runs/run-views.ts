import type { RunSummary, StudyProgress } from '#api';
import { isoOrNull } from '../database/columns.js';
import type { PlanVersion } from '../plans/plan-version.entity.js';
import { reasonOf } from './reasons.js';
import type { Run, RunStudy } from './run.entities.js';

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
    outages: run.outages,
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
