import * as z from 'zod';
import type { Provenance, Result } from '#protocol';
import { byId, count, hash, id, name, page, protocolDocument, time, version, shortId } from '../fields.js';
import { ANALYSTS, ROLES, type Route } from '../route.js';
import { ownResultSchema } from './link.js';

const runStatus = z.enum(['collecting', 'computing', 'succeeded', 'failed', 'cancelled']);
export type RunStatus = z.infer<typeof runStatus>;

export function hasEnded({ status }: { status: RunStatus }): boolean {
  return status !== 'collecting' && status !== 'computing';
}

const studyStatus = z.enum(['preparing', 'waiting', 'held', 'released', 'refused', 'failed', 'rejected', 'missing']);
export type StudyStatus = z.infer<typeof studyStatus>;

const studyProgressSchema = z.object({
  study: z.string(),
  site: name,
  siteId: id,
  round: z.int().positive().describe('That of the question which is open, or else of its last answer.'),
  status: studyStatus,
  code: z.string().nullable().describe("The site's rule or failure, or why its summary is rejected or missing."),
  variable: z.string().nullable(),
  reason: z.string().nullable().describe('Why there is no summary, in words.'),
  stopped: z.string().nullable().describe('Why a study that keeps this answer gave none in the next round.'),
  n: count.nullable(),
  summaryHash: hash.nullable(),
  standsSince: time.nullable().describe('Set when the site repeated an earlier release.'),
  requestedAt: time.nullable(),
  answeredAt: time.nullable(),
});
export type StudyProgress = z.infer<typeof studyProgressSchema>;

const failureSchema = z.object({
  kind: z.enum(['input', 'quorum', 'error']).describe('`input`: the plan or the internal data must be corrected.'),
  code: z.string(),
  variable: z.string().optional(),
  message: z.string(),
});
export type RunFailure = z.infer<typeof failureSchema>;

const changesSchema = z.object({
  previousRunId: id,
  inputs: z
    .array(
      z.object({
        input: z
          .enum(['plan', 'data', 'summary', 'status', 'software'])
          .describe('`status`: why a study is missing, or whether its earlier summary stands.'),
        study: z.string().optional(),
        change: z.enum(['added', 'removed', 'changed']),
      }),
    )
    .describe('Empty if nothing changed; the run then shares the earlier result.'),
  estimates: z.array(
    z.object({
      term: z.string(),
      previous: z.number(),
      estimate: z.number(),
      shift: z.number(),
      shiftInSe: z.number().nullable().describe('In standard errors of the previous estimate, if it had one.'),
    }),
  ),
});
export type Changes = z.infer<typeof changesSchema>;

export const runSchema = z.object({
  id,
  plan: z.object({ id, name, version, hash }),
  status: runStatus,
  revision: count.describe('Grows with every change.'),
  round: z.int().positive(),
  rounds: z.int().positive().describe('The most that it may have.'),
  quorum: count,
  studyCount: count.describe('Studies that a site answers for.'),
  releasedCount: count,
  deadline: time.describe('Of the current round.'),
  outages: z
    .array(z.object({ from: time, to: time }))
    .describe('When no coordinator could hear the sites. The deadline moved by as much.'),
  startedAt: time,
  startedBy: z.string(),
  endedAt: time.nullable(),
  scheduleId: id.nullable(),
  tick: time.nullable(),
  resultRunId: id.nullable().describe('The run that made the result: this one, or an earlier one with equal inputs.'),
  changes: changesSchema.nullable().describe("Against the schedule's previous result."),
  failure: failureSchema.nullable(),
});
export type RunSummary = z.infer<typeof runSchema>;

const runViewSchema = runSchema.extend({ studies: z.array(studyProgressSchema) });
export type RunView = z.infer<typeof runViewSchema>;

const runResultSchema = z.object({
  result: protocolDocument<Result>('Result'),
  provenance: protocolDocument<Provenance>('Provenance'),
});
export type RunResult = z.infer<typeof runResultSchema>;

export const newRunSchema = z.strictObject({
  plan: name,
  version: version.optional().describe('The latest, unless given.'),
  quorum: z.int32().nonnegative().optional().describe('How many site studies must give a summary. All, unless given.'),
  deadlineSeconds: z.number().positive().max(31_622_400).default(86_400),
});
export type NewRun = z.infer<typeof newRunSchema>;

export const RUN_ROUTES = {
  listRuns: {
    method: 'GET',
    path: '/runs',
    access: ROLES,
    summary: 'List runs',
    query: z.strictObject({
      ...page,
      plan: name.optional(),
      schedule: id.optional(),
      status: runStatus.optional(),
      idPrefix: shortId.optional(),
    }),
    response: z.array(runSchema),
  },
  startRun: {
    method: 'POST',
    path: '/runs',
    access: ANALYSTS,
    summary: 'Start a run',
    body: newRunSchema,
    status: 201,
    response: runViewSchema,
  },
  getRun: {
    method: 'GET',
    path: '/runs/:id',
    access: ROLES,
    summary: 'A run, site by site',
    params: byId,
    query: z.strictObject({
      wait: z.coerce.number<number>().min(0).max(60).default(0).describe('Seconds to wait for the run to end.'),
      after: z.coerce.number<number>().int().optional().describe('Stop waiting once `revision` is past this.'),
    }),
    response: runViewSchema,
  },
  cancelRun: {
    method: 'POST',
    path: '/runs/:id/cancel',
    access: ANALYSTS,
    summary: 'Cancel a run',
    params: byId,
    response: runViewSchema,
  },
  getResult: {
    method: 'GET',
    path: '/runs/:id/result',
    access: ROLES,
    summary: "A run's result and where it came from",
    params: byId,
    response: runResultSchema,
  },
  getSiteResult: {
    method: 'GET',
    path: '/runs/:id/site-result',
    access: ROLES,
    summary: "One site's own result, as its agent would fetch it, to pass to a site that exchanges files",
    params: byId,
    query: z.strictObject({ site: id }),
    response: ownResultSchema,
  },
} as const satisfies Record<string, Route>;
