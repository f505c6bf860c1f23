import { Injectable } from '@nestjs/common';
import type { InputOf, ScheduleHistory } from '#api';
import type { Coefficient } from '#protocol';
import { Store } from '../database/store.js';
import { RunsService } from '../runs/runs.service.js';

interface Success {
  runId: string;
  planVersion: number;
  endedAt: Date;
  resultRunId: string;
}

@Injectable()
export class HistoryService {
  constructor(
    private readonly store: Store,
    private readonly runs: RunsService,
  ) {}

  async of(schedule: string, query: InputOf<'getScheduleHistory'>['query']): Promise<ScheduleHistory> {
    const { courses: span, ...page } = query;
    const runs = await this.runs.list({ ...page, schedule });
    return { runs, courses: await this.courses(schedule, span === 'all' ? null : runs.map(({ id }) => id)) };
  }

  private async courses(schedule: string, runIds: string[] | null): Promise<ScheduleHistory['courses']> {
    const { manager } = this.store;
    const successes = await manager.query<Success[]>(
      `SELECT runs.id AS "runId", version AS "planVersion", ended_at AS "endedAt", result_run_id AS "resultRunId"
       FROM runs JOIN plan_versions ON plan_versions.id = plan_version_id
       WHERE schedule_id = $1 AND result_run_id IS NOT NULL AND ($2::uuid[] IS NULL OR runs.id = ANY($2))
       ORDER BY ended_at`,
      [schedule, runIds],
    );
    const stored = await manager.query<{ id: string; result: { coefficients?: Coefficient[] } | null }[]>(
      'SELECT run_id AS id, result FROM results WHERE run_id = ANY($1)',
      [[...new Set(successes.map(({ resultRunId }) => resultRunId))]],
    );
    const results = new Map(stored.map(({ id, result }) => [id, result?.coefficients]));

    const courses = new Map<string, ScheduleHistory['courses'][number]>();
    for (const { runId, planVersion, endedAt, resultRunId } of successes) {
      const run = { runId, planVersion, at: endedAt.toISOString(), unchanged: resultRunId !== runId };
      for (const { term, label, estimate, se, lower, upper } of results.get(resultRunId) ?? []) {
        const points = courses.get(term)?.points ?? [];
        points.push({ ...run, estimate, se, lower, upper });
        courses.set(term, { term, label, points });
      }
    }
    return [...courses.values()];
  }
}
