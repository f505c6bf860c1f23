import * as z from 'zod';
import type { Plan, PlanInput } from '#protocol';
import { byId, count, hash, id, name, printable, protocolDocument, time, version } from '../fields.js';
import { ADMINS, ANALYSTS, ROLES, type Route } from '../route.js';

const planVersionSchema = z.object({
  id: id.describe("The plan's, shared by all its versions."),
  name,
  version,
  hash,
  model: z.string(),
  formula: z.string(),
  dataset: z.string().nullable().describe('Null for a plan without `data`.'),
  sites: z.array(z.string()),
  submittedAt: time,
  submittedBy: z.string(),
  holdsPatients: z.boolean().describe('Its `predictions` look like a table of patients, so it is not run.'),
  erasedAt: time.nullable().describe('When its content was erased. Its `formula` is then empty.'),
});
export type PlanVersionView = z.infer<typeof planVersionSchema>;

const planDetailSchema = planVersionSchema.extend({ plan: protocolDocument<Plan>('Plan') });
export type PlanDetail = z.infer<typeof planDetailSchema>;

const submissionSchema = z.union(
  [
    z.strictObject({ plan: protocolDocument<PlanInput>('Plan') }),
    z.strictObject({ text: z.string().describe('The content of a plan file, in YAML or JSON.') }),
  ],
  'Send either { "plan": { … } } or { "text": "…" }',
);
export type Submission = z.infer<typeof submissionSchema>;

const erasureSchema = z.object({
  versions: z.array(version).describe('Those that were erased now.'),
  results: count,
  cancelledRuns: z.array(id),
  pausedSchedules: z.array(id),
});
export type Erasure = z.infer<typeof erasureSchema>;

export const PLAN_ROUTES = {
  listPlans: {
    method: 'GET',
    path: '/plans',
    access: ROLES,
    summary: 'The latest version of each plan',
    response: z.array(planVersionSchema),
  },
  submitPlan: {
    method: 'POST',
    path: '/plans',
    access: ANALYSTS,
    summary: 'Submit a plan. It becomes a new version unless it equals the latest',
    body: submissionSchema,
    largeBody: true,
    response: planVersionSchema,
  },
  checkPlan: {
    method: 'POST',
    path: '/plans/check',
    access: ANALYSTS,
    summary: 'What submitting a plan would find wrong. Nothing is stored, and no site is asked',
    body: submissionSchema,
    largeBody: true,
    response: z.object({
      problems: z.array(z.object({ code: z.string(), message: z.string(), variable: z.string().optional() })),
      unchecked: z.array(z.string()).describe('The sites that publish no dictionary.'),
    }),
  },
  listPlanVersions: {
    method: 'GET',
    path: '/plans/:id/versions',
    access: ROLES,
    summary: "A plan's versions, newest first",
    params: byId,
    response: z.array(planVersionSchema),
  },
  getPlanVersion: {
    method: 'GET',
    path: '/plans/:id/versions/:version',
    access: ROLES,
    summary: 'One version, with its content',
    params: byId.extend({ version: z.coerce.number<number>().pipe(version) }),
    response: planDetailSchema,
  },
  erasePlan: {
    method: 'POST',
    path: '/plans/:id/erase',
    access: ADMINS,
    summary:
      "Erase a plan's content for good, with its runs' requests, summaries and results. The log keeps their hashes",
    params: byId,
    body: z.strictObject({
      version: version.optional().describe('This one, and any with the same content. All, unless given.'),
      reason: printable.trim().min(1).max(500).describe('For the audit log, which keeps it for ever.'),
    }),
    response: erasureSchema,
  },
} as const satisfies Record<string, Route>;
