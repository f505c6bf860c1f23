import type { ScheduleHistory } from '#api';
import { connect, runId } from './connect.js';
import type { RemoteOptions } from './options.js';
import { print, table, when } from './print.js';
import { runTable } from './run-text.js';
import { termsOf, type Terms } from './runs.js';

export async function add(
  plan: string,
  options: RemoteOptions & Terms & { cron: string; timeZone: string },
): Promise<void> {
  const { cron, timeZone } = options;
  const schedule = await connect(options).createSchedule({ ...termsOf(plan, options), cron, timeZone });
  print(options, schedule, () => schedule.id);
  console.error(`The first run starts at ${when(schedule.nextTickAt)}.`);
}

export async function list(options: RemoteOptions): Promise<void> {
  const schedules = await connect(options).listSchedules();
  print(options, schedules, () =>
    table(
      schedules,
      {
        Schedule: ({ id }) => id,
        Plan: ({ plan }) => `${plan.name} ${plan.version === null ? '(latest)' : `v${plan.version}`}`,
        Cron: ({ cron }) => cron,
        Zone: ({ timeZone }) => timeZone,
        Status: ({ status, failuresInARow }) =>
          failuresInARow > 0 && status !== 'removed' ? `${status}, failing (${failuresInARow} in a row)` : status,
        Next: ({ nextTickAt }) => when(nextTickAt),
      },
      'No schedules.',
    ),
  );
}

/** A row for each new result, and for the oldest one shown. */
function courseTable({ courses }: ScheduleHistory): string {
  const rows = courses.flatMap(({ term, points }) =>
    points.filter(({ unchanged }, index) => !unchanged || index === 0).map((point) => ({ term, ...point })),
  );
  return table(rows, {
    Term: ({ term }) => term,
    From: ({ at }) => when(at),
    Estimate: ({ estimate }) => estimate.toPrecision(4),
    SE: ({ se }) => se.toPrecision(3),
  });
}

export async function history(id: string, options: RemoteOptions & { limit: number; before?: string }): Promise<void> {
  const before = options.before && (await runId(options.before, options));
  const past = await connect(options).getScheduleHistory(id, { limit: options.limit, before });
  print(options, past, () => `${runTable(past.runs)}\n\n${courseTable(past)}`.trimEnd());
}

export async function setStatus(id: string, status: 'active' | 'paused', options: RemoteOptions): Promise<void> {
  const schedule = await connect(options).updateSchedule(id, { status });
  print(options, schedule, () =>
    schedule.nextTickAt ? `The next run starts at ${when(schedule.nextTickAt)}.` : 'Paused.',
  );
}

export async function remove(id: string, options: RemoteOptions): Promise<void> {
  await connect(options).removeSchedule(id);
  print(options, { id }, () => 'The schedule is removed. Its history stays.');
}
