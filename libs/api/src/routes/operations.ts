import * as z from 'zod';
import { byId, count, hash, id, page, time } from '../fields.js';
import { ADMINS, ROLES, type Route } from '../route.js';

const deadLetterSchema = z.object({
  id,
  kind: z.enum(['message', 'run', 'webhook']),
  code: z.string(),
  reason: z.string(),
  site: z.string().nullable(),
  runId: id.nullable(),
  messageHash: hash.nullable().describe('The content is never kept: it could hold anything.'),
  createdAt: time,
});
export type DeadLetterView = z.infer<typeof deadLetterSchema>;

const statusSchema = z.object({
  software: z.string(),
  origin: z.string(),
  publicKey: hash,
  queueReachable: z.boolean(),
  openRuns: count,
  deadLetters: count,
});
export type CoordinatorStatus = z.infer<typeof statusSchema>;

const okSchema = z.object({ status: z.literal('ok') });

export const OPERATION_ROUTES = {
  health: { method: 'GET', path: '/health', access: 'public', summary: 'The process answers', response: okSchema },
  ready: {
    method: 'GET',
    path: '/ready',
    access: 'public',
    summary: 'The database and the queue answer too, and the sweep gets through; 503 otherwise',
    response: okSchema,
  },
  openApi: {
    method: 'GET',
    path: '/openapi.json',
    access: 'public',
    summary: 'This API as an OpenAPI 3.1 document',
    produces: 'application/json',
  },
  metrics: { method: 'GET', path: '/metrics', access: ROLES, summary: 'Prometheus metrics', produces: 'text/plain' },
  getStatus: {
    method: 'GET',
    path: '/status',
    access: ROLES,
    summary: "The coordinator's key and workload",
    response: statusSchema,
  },
  listDeadLetters: {
    method: 'GET',
    path: '/dead-letters',
    access: ROLES,
    summary: 'Messages and jobs that can never succeed',
    query: z.strictObject(page),
    response: z.array(deadLetterSchema),
  },
  retryDeadLetter: {
    method: 'POST',
    path: '/dead-letters/:id/retry',
    access: ADMINS,
    summary: 'Send a webhook again',
    params: byId,
    status: 204,
  },
  dismissDeadLetter: {
    method: 'DELETE',
    path: '/dead-letters/:id',
    access: ADMINS,
    summary: 'Take a dead letter off the list',
    params: byId,
    status: 204,
  },
} as const satisfies Record<string, Route>;
