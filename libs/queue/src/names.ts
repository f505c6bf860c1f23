import { hashOf, type DictionaryMessage, type Signed, type SiteReply } from '#protocol';

export type MessageKind = 'request' | 'withdrawal' | 'reply' | 'heartbeat' | 'dictionary';

/** The start of every Redis key. */
export const KEY_PREFIX = 'tributary';

/** A queue's name, which also carries the type of its jobs' data. */
export type QueueName<Data> = string & { readonly data?: Data };

/**
 * A signed message as JSON text. As text it crosses both backends unchanged (PostgreSQL would reorder keys and reject
 * NUL), and its size can be checked before it is parsed. The other side wrote it: trust nothing, not even this type.
 */
export interface Envelope {
  message: string;
}

export function siteScope(siteId: string): string {
  // Anything else could be a wildcard in an ACL rule.
  if (!/^[0-9a-f-]{36}$/.test(siteId)) throw new TypeError('A site id must be a UUID.');
  return `site.${siteId}`;
}

/** To a site that uses Redis itself: requests and withdrawals. */
export const requestQueue = (siteId: string): QueueName<Envelope> => `${siteScope(siteId)}.requests`;

/** From a site: replies, heartbeats and dictionaries. They share a queue so that a site costs one blocking connection. */
export const replyQueue = (siteId: string): QueueName<Envelope> => `${siteScope(siteId)}.replies`;

/** A job's name and id. The id is the same for the same answer to the same request under the same key, whenever it was signed. */
export function replyJob({ payload, keyId }: Signed<SiteReply | DictionaryMessage>): [kind: MessageKind, id: string] {
  if (payload.format === 'tributary-dictionary') return ['dictionary', `dictionary-${hashOf(payload)}`];
  return ['reply', `reply-${hashOf([payload.requestHash, payload.answer, keyId])}`];
}

/** Work among the coordinators of one deployment, which may share its Redis with other deployments. */
export const coordinatorQueue = <Data>(deploymentId: string, name: string): QueueName<Data> =>
  `coordinator.${deploymentId}.${name}`;
