import * as z from 'zod';
import { nameSchema, purposeSchema } from './plan.js';
import { hashSchema, signedSchema } from './signing.js';
import { expectationSchema, questionSchema, summarySchema } from './summary.js';

/** The largest message that either side accepts, as JSON text. */
export const MAX_MESSAGE_BYTES = 8 * 1024 * 1024;

/** A signed checkpoint of the audit log, and proof that it extends the log of `fromSize` entries that the site kept. */
const logUpdateSchema = z.strictObject({
  checkpoint: z.string().max(4096),
  fromSize: z.int().nonnegative(),
  consistency: z.array(hashSchema).max(128),
});
export type LogUpdate = z.infer<typeof logUpdateSchema>;

/** The newest version of requests and replies. A reply has that of its request, and a site gets the newest that it knows. */
export const MESSAGE_VERSION = 3;
const version = z.literal([1, 2, MESSAGE_VERSION]);
export type MessageVersion = z.infer<typeof version>;

/** From the coordinator to one site, for one study of one run. */
export const requestSchema = z.strictObject({
  format: z.literal('tributary-request'),
  version,
  runId: z.uuid(),
  siteId: z.uuid(),
  site: nameSchema,
  plan: z.strictObject({ name: nameSchema, version: z.int().positive(), hash: hashSchema }),
  study: nameSchema,
  question: questionSchema,
  issuedAt: z.iso.datetime(),
  deadline: z.iso.datetime(),
  log: logUpdateSchema,
  /** From version 2: who started the run, as the audit log names them, the plan's `purpose`, and how variables should look. */
  askedBy: z.string().max(1000).optional(),
  purpose: purposeSchema.optional(),
  expected: z.array(expectationSchema).max(1000).optional(),
  /** From version 3, where a run may have several rounds: which this is, from 1, and the most that there can be. */
  round: z.int().positive().optional(),
  rounds: z.int().positive().optional(),
  /** In a later round: `hashOf` the site's first summary, if it gave one, so that it can tell that its rows changed. */
  first: hashSchema.optional(),
});
export type SiteRequest = z.infer<typeof requestSchema>;
export const signedRequestSchema = signedSchema(requestSchema);

/** The run no longer waits for this study, so nothing need leave for it. */
const withdrawalSchema = z.strictObject({
  format: z.literal('tributary-withdrawal'),
  version: z.literal(1),
  runId: z.uuid(),
  siteId: z.uuid(),
  study: nameSchema,
});
export type Withdrawal = z.infer<typeof withdrawalSchema>;
export const signedWithdrawalSchema = signedSchema(withdrawalSchema);

const code = z.string().regex(/^[a-z][a-z0-9-]{0,63}$/);
const variable = z.string().max(1000).optional();

/** A site's failure is a code and the name of a variable that the question holds; details stay in its own log. */
export const answerSchema = z.discriminatedUnion('status', [
  /** `standsSince` marks an earlier release that is repeated, because a new one would expose a few changed rows. */
  z.strictObject({ status: z.literal('released'), summary: summarySchema, standsSince: z.iso.datetime().optional() }),
  /** Waiting for the steward. A final answer follows. */
  z.strictObject({ status: z.literal('held') }),
  z.strictObject({ status: z.literal('refused'), rule: code, variable }),
  z.strictObject({ status: z.literal('failed'), code, variable }),
  /** The request's proof starts from another size than the one the site kept: send it again from `witnessedSize`. */
  z.strictObject({ status: z.literal('needs-proof') }),
]);
export type Answer = z.infer<typeof answerSchema>;

/** From a site to the coordinator. It names the request, so it cannot be replayed elsewhere. */
const replySchema = z.strictObject({
  format: z.literal('tributary-reply'),
  version,
  runId: z.uuid(),
  siteId: z.uuid(),
  site: nameSchema,
  study: nameSchema,
  /** `hashOf` the request's payload. */
  requestHash: hashSchema,
  answeredAt: z.iso.datetime(),
  /** The size of the newest checkpoint that the site keeps. */
  witnessedSize: z.int().nonnegative(),
  answer: answerSchema,
});
export type SiteReply = z.infer<typeof replySchema>;
export const signedReplySchema = signedSchema(replySchema);

/** What an agent says of itself. Later agents may say more, which is dropped. */
export const agentStateSchema = z.object({
  /** The newest version of the messages that it reads. */
  reads: z.int().positive(),
  /** Drawn when the agent starts, so that two agents under one key can be told apart. A file has none. */
  instance: z.uuid().optional(),
  /** Why it cannot answer, such as `disk-full` or `damaged-folder`. The path stays at the site. */
  problem: code.optional(),
});
export type AgentState = z.infer<typeof agentStateSchema>;

/** From a site that does not poll: over Redis, or as a file. Version 2 has `agent`. */
const heartbeatSchema = z.strictObject({
  format: z.literal('tributary-heartbeat'),
  version: z.literal([1, 2]),
  agent: agentStateSchema.loose().optional(),
  siteId: z.uuid(),
  sentAt: z.iso.datetime(),
  software: z.string().regex(/^[\w.+-]{1,40}$/),
});
export type Heartbeat = z.infer<typeof heartbeatSchema>;
export const signedHeartbeatSchema = signedSchema(heartbeatSchema);
