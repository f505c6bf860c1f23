import * as z from 'zod';
import { byId, count, id, name, page, time, version } from '../fields.js';
import { ANALYSTS, ROLES, type Route } from '../route.js';
import { newRunSchema, runSchema } from './runs.js';

const scheduleSchema = z.object({
  id,
  plan: z.object({ id, name, version: version.nullable().describe('Null: the latest at each tick.') }),
  cron: z.string(),
  timeZone: z.string(),
  quorum: count.nullable(),
  deadlineSeconds: z.number(),
  status: z.enum(['active', 'paused', 'removed']),
  nextTickAt: time.nullable(),
  lastTickAt: time.nullable(),
  failuresInARow: count.describe('How many of its runs have failed since the last that gave a result.'),
  createdAt: time,
  createdBy: z.string(),
});
export type ScheduleView = z.infer<typeof scheduleSchema>;

const newScheduleSchema = newRunSchema.extend({
  cron: name.describe('Five fields, or six with seconds first.'),
  timeZone: name.default('UTC'),
});
export type NewSchedule = z.infer<typeof newScheduleSchema>;

const pointSchema = z.object({
  runId: id,
  planVersion: version,
  at: time,
  unchanged: z.boolean(),
  estimate: z.number(),
  se: z.number(),
  lower: z.number(),
  upper: z.number(),
});

const historySchema = z.object({
  runs: z.array(runSchema),
  courses: z
    .array(z.object({ term: z.string(), label: z.string().optional(), points: z.array(pointSchema) }))
    .describe('Each estimate over the runs that succeeded, oldest first, on the link scale.'),
});
export type ScheduleHistory = z.infer<typeof historySchema>;

export const SCHEDULE_ROUTES = {
  listSchedules: {
    method: 'GET',
    path: '/schedules',
    access: ROLES,
    summary: 'List schedules',
    response: z.array(scheduleSchema),
  },
  createSchedule: {
    method: 'POST',
    path: '/schedules',
    access: ANALYSTS,
    summary: 'Run a plan again at every tick',
    body: newScheduleSchema,
    status: 201,
    response: scheduleSchema,
  },
  getSchedule: {
    method: 'GET',
    path: '/schedules/:id',
    access: ROLES,
    summary: 'One schedule',
    params: byId,
    response: scheduleSchema,
  },
  updateSchedule: {
    method: 'PATCH',
    path: '/schedules/:id',
    access: ANALYSTS,
    summary: 'Pause or resume a schedule',
    params: byId,
    body: z.strictObject({ status: z.enum(['active', 'paused']) }),
    response: scheduleSchema,
  },
  removeSchedule: {
    method: 'DELETE',
    path: '/schedules/:id',
    access: ANALYSTS,
    summary: 'End a schedule. Its history stays',
    params: byId,
    status: 204,
  },
  getScheduleHistory: {
    method: 'GET',
    path: '/schedules/:id/history',
    access: ROLES,
    summary: "A schedule's runs and each estimate's course",
    params: byId,
    query: z.strictObject({
      ...page,
      courses: z.enum(['page', 'all']).default('page').describe('Whether the courses cover these runs or every run.'),
    }),
    response: historySchema,
  },
} as const satisfies Record<string, Route>;
