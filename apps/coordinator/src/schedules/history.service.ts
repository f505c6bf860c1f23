import { Injectable } from '@nestjs/common';
import { In } from 'typeorm';
import type { InputOf, ScheduleHistory } from '#api';
import { Store } from '../database/store.js';
import { StoredResult } from '../runs/run.entities.js';
import { RunsService } from '../runs/runs.service.js';

@Injectable()
export class HistoryService {
  constructor(
    private readonly store: Store,
    private readonly runs: RunsService,
  ) {}

  async of(schedule: string, page: InputOf<'getScheduleHistory'>['query']): Promise<ScheduleHistory> {
    const runs = await this.runs.list({ ...page, schedule });
    const succeeded = runs
      .flatMap(({ id, resultRunId, endedAt }) =>
        resultRunId && endedAt ? [{ runId: id, resultRunId, at: endedAt }] : [],
      )
      .sort((a, b) => Date.parse(a.at) - Date.parse(b.at));
    const stored = await this.store.manager.findBy(StoredResult, {
      runId: In(succeeded.map((run) => run.resultRunId)),
    });
    const results = new Map(stored.map(({ runId, result }) => [runId, result]));

    const courses = new Map<string, ScheduleHistory['courses'][number]>();
    for (const { runId, resultRunId, at } of succeeded) {
      for (const { term, estimate, se, lower, upper } of results.get(resultRunId)?.coefficients ?? []) {
        const course = courses.get(term) ?? { term, points: [] };
        course.points.push({ runId, at, unchanged: resultRunId !== runId, estimate, se, lower, upper });
        courses.set(term, course);
      }
    }
    return { runs, courses: [...courses.values()] };
  }
}
