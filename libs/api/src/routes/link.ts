// All that a site's agent needs of the coordinator.
import * as z from 'zod';
import type { AgentState, DictionaryMessage, Membership, Result, Signed, SiteReply } from '#protocol';
import { byId, id, name, protocolDocument, time, version } from '../fields.js';
import type { Route } from '../route.js';

export const MOST_OFFERS = 500;
const offer = z.string().max(100).describe('Names one sending of one message.');

const offeredResultSchema = z.object({
  runId: id,
  plan: z.object({ name, version }),
  study: z.string(),
  endedAt: time,
});
export type OfferedResult = z.infer<typeof offeredResultSchema>;

export const ownResultSchema = offeredResultSchema.extend({ result: protocolDocument<Result>('Result') });
export type OwnResult = z.infer<typeof ownResultSchema>;

export const LINK_ROUTES = {
  listOwnResults: {
    method: 'GET',
    path: '/link/results',
    access: 'site',
    summary: 'The newest runs without internal data that this site gave a summary to',
    response: z.array(offeredResultSchema),
  },
  getOwnResult: {
    method: 'GET',
    path: '/link/results/:id',
    access: 'site',
    summary: "This site's own result from a run. It holds no other site's figures",
    params: byId,
    response: ownResultSchema,
  },
  pollLink: {
    method: 'POST',
    path: '/link/poll',
    access: 'site',
    summary: 'Wait for requests and withdrawals. It also tells the coordinator that the site is alive',
    body: z.strictObject({
      software: z.string().regex(/^[\w.+-]{1,40}$/),
      agent: protocolDocument<AgentState>('AgentState').optional(),
      wait: z.number().min(0).max(50),
      seen: z.array(offer).max(MOST_OFFERS),
      holding: z.array(id).max(MOST_OFFERS).describe('The runs for which an answer has yet to leave the site.'),
    }),
    response: z.object({
      offers: z.array(offer).describe('All that are open, seen or not.'),
      messages: z.array(z.object({ offer, message: protocolDocument<Signed<object>>('SignedMessage') })),
      problem: z.string().optional().describe('What the coordinator sees wrong with the site: `two-agents`.'),
    }),
  },
  sendOnLink: {
    method: 'POST',
    path: '/link/messages',
    access: 'site',
    summary: 'Hand a signed reply or dictionary to the queue',
    body: protocolDocument<Signed<SiteReply | DictionaryMessage>>('SignedMessage'),
    largeBody: true,
    status: 202,
  },
  moveToLink: {
    method: 'POST',
    path: '/link/move',
    access: 'site',
    summary: 'Give up the Redis user, and poll from now on',
    response: protocolDocument<Membership>('Membership'),
  },
} as const satisfies Record<string, Route>;
