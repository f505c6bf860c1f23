import * as z from 'zod';
import type {
  DictionaryEntry,
  DictionaryMessage,
  Heartbeat,
  Join,
  Membership,
  RotationRequest,
  Signed,
  SiteReply,
  SiteRequest,
  Withdrawal,
} from '#protocol';
import { byId, hash, id, name, protocolDocument, time } from '../fields.js';
import { ADMINS, ANALYSTS, ROLES, type Route } from '../route.js';

const transport = z.enum(['queue', 'file']).describe('`queue` is any site that is online.');

const siteSchema = z.object({
  id,
  name,
  status: z.enum(['invited', 'active', 'revoked']),
  transport,
  link: z.enum(['https', 'redis']).nullable().describe('How a site that is online connects.'),
  problem: z
    .string()
    .nullable()
    .describe('Why it cannot answer, such as `disk-full`, `two-agents` or `log-rewritten`.'),
  problemText: z.string().nullable().describe('The same in words, with the remedy.'),
  hasDictionary: z.boolean(),
  dictionaryAt: time.nullable().describe('When it last published its dictionary, or took it back.'),
  publicKey: hash.nullable(),
  keyId: z.string().nullable(),
  software: z.string().nullable(),
  reads: z.int().nullable().describe('The newest version of the messages that its agent reads.'),
  invitedAt: time,
  invitationExpiresAt: time.nullable().describe('While it is invited: when its code stops, or stopped, working.'),
  joinedAt: time.nullable(),
  revokedAt: time.nullable(),
  lastContactAt: time.nullable(),
});
export type SiteView = z.infer<typeof siteSchema>;

export const invitationHasExpired = ({ invitationExpiresAt }: SiteView): boolean =>
  invitationExpiresAt !== null && Date.parse(invitationExpiresAt) <= Date.now();

export const dependentsSchema = z.object({
  plans: z.array(name).describe('Those whose latest version needs it.'),
  schedules: z.array(z.object({ id, plan: name })),
  openRuns: z.array(z.object({ id, plan: name })),
});
export type Dependents = z.infer<typeof dependentsSchema>;

const newSiteSchema = z.strictObject({
  name,
  transport: transport.default('queue'),
  expiresInHours: z.number().positive().max(2160).default(168),
});
export type NewSite = z.infer<typeof newSiteSchema>;

const invitationSchema = z.object({
  site: siteSchema,
  code: z.string().describe('Works once. Only its hash is kept.'),
  expiresAt: time,
  coordinatorKey: hash,
});
export type Invitation = z.infer<typeof invitationSchema>;

const receiptSchema = z.object({
  outcome: z
    .enum(['recorded', 'reissued', 'duplicate'])
    .describe('`reissued`: the site needs a fresh log proof, and a new request waits for it.'),
  runId: id,
  study: z.string(),
});
export type Receipt = z.infer<typeof receiptSchema>;

export const SITE_ROUTES = {
  listSites: { method: 'GET', path: '/sites', access: ROLES, summary: 'List sites', response: z.array(siteSchema) },
  inviteSite: {
    method: 'POST',
    path: '/sites',
    access: ADMINS,
    summary: 'Invite a site, or replace a code that is not used yet',
    body: newSiteSchema,
    status: 201,
    response: invitationSchema,
  },
  getSiteDependents: {
    method: 'GET',
    path: '/sites/:id/dependents',
    access: ROLES,
    summary: 'What would go without the site, were it revoked',
    params: byId,
    response: dependentsSchema,
  },
  revokeSite: {
    method: 'POST',
    path: '/sites/:id/revoke',
    access: ADMINS,
    summary: 'Revoke a site',
    params: byId,
    response: siteSchema,
  },
  listSiteRequests: {
    method: 'GET',
    path: '/sites/:id/requests',
    access: ANALYSTS,
    summary: 'The signed requests that a site has yet to answer, oldest first',
    params: byId,
    response: z.array(protocolDocument<Signed<SiteRequest>>('SignedRequest')),
  },
  listSiteWithdrawals: {
    method: 'GET',
    path: '/sites/:id/withdrawals',
    access: ANALYSTS,
    summary: 'Signed notices of the requests that ended early, until their deadline',
    params: byId,
    response: z.array(protocolDocument<Signed<Withdrawal>>('SignedMessage')),
  },
  getSiteDictionary: {
    method: 'GET',
    path: '/sites/:id/dictionary',
    access: ROLES,
    summary: "A site's variables, or null if its steward has not published them",
    params: byId,
    response: z.object({ variables: z.array(protocolDocument<DictionaryEntry>('DictionaryEntry')).nullable() }),
  },
  deliverDictionary: {
    method: 'POST',
    path: '/sites/:id/dictionary',
    access: ANALYSTS,
    summary: 'Hand in a signed dictionary that came as a file',
    params: byId,
    body: protocolDocument<Signed<DictionaryMessage>>('SignedMessage'),
    largeBody: true,
    status: 204,
  },
  deliverHeartbeat: {
    method: 'POST',
    path: '/sites/:id/heartbeat',
    access: ANALYSTS,
    summary: "Hand in a signed heartbeat that came as a file, and says what the site's software can do",
    params: byId,
    body: protocolDocument<Signed<Heartbeat>>('SignedMessage'),
    status: 204,
  },
  deliverReply: {
    method: 'POST',
    path: '/sites/:id/replies',
    access: ANALYSTS,
    summary: 'Hand in a signed reply that came as a file',
    params: byId,
    body: protocolDocument<Signed<SiteReply>>('SignedReply'),
    largeBody: true,
    response: receiptSchema,
  },
  join: {
    method: 'POST',
    path: '/enrolment/join',
    access: 'public',
    summary: 'Join with a one-time code',
    body: protocolDocument<Signed<Join>>('SignedJoin'),
    response: protocolDocument<Membership>('Membership'),
  },
  rotateKey: {
    method: 'POST',
    path: '/enrolment/rotate',
    access: 'public',
    summary: "Change a site's key, signed by the current key and the new one",
    body: protocolDocument<RotationRequest>('RotationRequest'),
    response: z.object({ keyId: z.string() }),
  },
} as const satisfies Record<string, Route>;
