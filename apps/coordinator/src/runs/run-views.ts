import type { RunSummary, RunView, StudyProgress } from '#api';
import { isoOrNull } from '../database/columns.js';
import type { PlanVersion } from '../plans/plan-version.entity.js';
import { reasonOf } from './reasons.js';
import { PENDING, type Run, type StoredExchange } from './run.entities.js';

/** Where a study stands, from its exchanges in order. One that gave nothing in a later round keeps its last answer. */
function studyView(own: StoredExchange[]): StudyProgress {
  const last = own[own.length - 1];
  const answered = own.findLast(({ status }) => status === 'released');
  const row = PENDING.includes(last.status) ? last : (answered ?? own[0]);
  const { study, siteName, siteId, round, status, code, variable, n, summaryHash } = row;
  return {
    study,
    site: siteName,
    siteId,
    round,
    status,
    code,
    variable,
    reason: reasonOf(row),
    stopped: row === last ? null : reasonOf(last),
    n,
    summaryHash,
    standsSince: isoOrNull(row.standsSince),
    requestedAt: isoOrNull(row.requestedAt),
    answeredAt: isoOrNull(row.answeredAt),
  };
}

export function studyViews(exchanges: StoredExchange[]): StudyProgress[] {
  const byStudy = new Map<string, StoredExchange[]>();
  for (const row of exchanges) byStudy.set(row.study, [...(byStudy.get(row.study) ?? []), row]);
  return [...byStudy.values()].map(studyView);
}

export function runSummary(run: Run, { planId, name, version, hash }: PlanVersion): RunSummary {
  return {
    id: run.id,
    plan: { id: planId, name, version, hash },
    status: run.status,
    revision: run.revision,
    round: run.round,
    rounds: run.rounds,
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

export function runView(run: Run, plan: PlanVersion, exchanges: StoredExchange[]): RunView {
  return { ...runSummary(run, plan), studies: studyViews(exchanges) };
}
