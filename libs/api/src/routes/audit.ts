import * as z from 'zod';
import { byId, count, hash, id, name, page, printable, shortId, time } from '../fields.js';
import { ROLES, type Access, type Route } from '../route.js';

const AUDITORS: Access = ['admin', 'auditor'];
const position = z.coerce.number<number>().int().nonnegative();
const error = 'must be written as 2030-01-31 or 2030-01-31T09:00:00Z';
const moment = z.union([z.iso.datetime({ offset: true, error }), z.iso.date({ error })], { error });
const fromSize = position.optional().describe('Also prove that the log extends the one of this many entries.');

const entrySchema = z.object({
  version: z.literal(1),
  index: count,
  time,
  actor: z.string(),
  action: z.string(),
  subjects: z.record(z.string(), z.string()).describe('`run` and `site` by id; `plan` and `study` by name.'),
  hashes: z.record(z.string(), hash),
  details: z.record(z.string(), z.unknown()),
});
export type AuditEntry = z.infer<typeof entrySchema>;

const entryFilterSchema = z.strictObject({
  limit: page.limit,
  before: position.optional().describe("To go on, the last entry's index."),
  action: name.optional().describe('An action (`run.started`), or its first word (`run`).'),
  actor: printable.min(1).max(300).optional(),
  run: z.union([id, shortId], "Expected a run's id, or its first 6 to 8 characters").optional(),
  site: name.optional().describe("A site's name or id."),
  plan: name.optional().describe("A plan's name."),
  study: name.optional(),
  hash: hash.optional().describe('Entries that touch this plan, summary, data file or result.'),
  since: moment.optional().describe('At or after this time. A date means its start in UTC.'),
  until: moment.optional().describe('Before this time.'),
});
export type EntryFilter = z.input<typeof entryFilterSchema>;

const checkpointSchema = z.object({
  origin: z.string(),
  size: count,
  root: hash,
  publicKey: hash,
  checkpoint: z.string().describe('The signed note: what an auditor keeps.'),
  consistency: z.array(hash).describe('The proof from `fromSize`.'),
});
export type CheckpointView = z.infer<typeof checkpointSchema>;

const inspectionSchema = z.object({
  ok: z.boolean(),
  checked: z.object({
    entries: count,
    sites: count,
    plans: count,
    runs: count,
    requests: count,
    summaries: count,
    results: count,
  }),
  failures: z.array(z.object({ part: z.string(), message: z.string() })),
});
export type Inspection = z.infer<typeof inspectionSchema>;

const figure = z.object({ estimate: z.number(), se: z.number() });
const logged = z.object({ index: count, time, actor: z.string() });

const traceSchema = z.object({
  run: z.object({ id, software: z.string(), started: logged, succeeded: logged }),
  plan: z.object({ name: z.string(), version: count, hash, formula: z.string(), submitted: logged }),
  data: z.object({ name: z.string(), hash, n: count }).optional().describe('Absent for a plan without `data`.'),
  studies: z.array(
    z.object({
      name: z.string(),
      source: z.enum(['site', 'file', 'typed']).describe('Only what came from a site is signed.'),
      n: z.union([z.number(), z.literal('population')]),
      summaryHash: hash.optional(),
      rounds: z
        .array(z.object({ round: count, summaryHash: hash, accepted: logged }))
        .optional()
        .describe('Each answer, where it gave one after the first round.'),
      site: z
        .object({ name: z.string(), id, keyId: z.string(), accepted: logged, standsSince: time.optional() })
        .optional(),
    }),
  ),
  missing: z.array(z.object({ name: z.string(), reason: z.string() })),
  resultHash: hash,
  estimates: z.array(
    figure.extend({
      term: z.string(),
      internal: figure,
      without: z.array(figure.extend({ study: z.string() })).describe('With each study left out.'),
    }),
  ),
});
export type TraceView = z.infer<typeof traceSchema>;

const comparisonSchema = z.object({
  from: id,
  to: id,
  inputs: z.array(
    z.object({
      input: z.enum(['plan', 'data', 'study', 'software']),
      study: z.string().optional(),
      change: z.enum(['added', 'removed', 'changed']),
      from: z.string().optional().describe("A hash, or the software's version."),
      to: z.string().optional(),
    }),
  ),
  estimates: z.array(
    z.object({
      term: z.string(),
      from: figure.optional(),
      to: figure.optional(),
      shift: z.number().optional(),
      shiftInSe: z.number().optional().describe('In standard errors of the first estimate.'),
      causes: z
        .array(z.object({ cause: z.string(), study: z.string().optional(), shift: z.number() }))
        .describe('They sum to the shift.'),
    }),
  ),
});
export type ComparisonView = z.infer<typeof comparisonSchema>;

export const AUDIT_ROUTES = {
  listEntries: {
    method: 'GET',
    path: '/audit/entries',
    access: AUDITORS,
    summary: 'List and filter the audit log, newest first',
    query: entryFilterSchema,
    response: z.array(entrySchema),
  },
  getCheckpoint: {
    method: 'GET',
    path: '/audit/checkpoint',
    access: ROLES,
    summary: "The log's newest signed checkpoint",
    query: z.strictObject({ fromSize }),
    response: checkpointSchema,
  },
  exportLog: {
    method: 'GET',
    path: '/audit/export',
    access: AUDITORS,
    summary: 'The whole log as JSON Lines: a header with a checkpoint, then the entries',
    produces: 'application/jsonl',
  },
  inspectLog: {
    method: 'GET',
    path: '/audit/inspection',
    access: AUDITORS,
    summary: 'Check the stored log against its checkpoint, and stored plans, summaries and results against the log',
    response: inspectionSchema,
  },
  getBundle: {
    method: 'GET',
    path: '/runs/:id/bundle',
    access: ROLES,
    summary: "The evidence for a run's result",
    params: byId,
    query: z.strictObject({ fromSize }),
    produces: 'application/json',
  },
  traceRun: {
    method: 'GET',
    path: '/runs/:id/trace',
    access: ROLES,
    summary: "Follow a run's estimates back to the plan version, summaries and data",
    params: byId,
    response: traceSchema,
  },
  compareRuns: {
    method: 'GET',
    path: '/runs/:id/comparison',
    access: ROLES,
    summary: 'Which input moved which estimate since another run',
    params: byId,
    query: z.strictObject({ from: id }),
    response: comparisonSchema,
  },
} as const satisfies Record<string, Route>;
