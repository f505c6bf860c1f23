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

/** To a site: jobs named `request`. */
export const requestQueue = (siteId: string): QueueName<Envelope> => `${siteScope(siteId)}.requests`;

/** From a site: jobs named `reply` and `heartbeat`. They share a queue so that a site costs one blocking connection. */
export const replyQueue = (siteId: string): QueueName<Envelope> => `${siteScope(siteId)}.replies`;

/** Work among the coordinators of one deployment, which may share its Redis with other deployments. */
export const coordinatorQueue = <Data>(deploymentId: string, name: string): QueueName<Data> =>
  `coordinator.${deploymentId}.${name}`;
