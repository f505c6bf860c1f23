import { createHash } from 'node:crypto';
import type { Redis } from 'ioredis';
import type { QueueAddress } from '#protocol';
import { KEY_PREFIX, siteScope } from './names.js';
import { redisDatabase } from './redis-transport.js';

/** What BullMQ needs, less the commands that would show the names of other sites' keys or reach beyond a key. */
const SITE_COMMANDS = [
  ...['+@read', '+@write', '+@connection', '+@transaction', '+eval', '+evalsha', '+script|load', '+script|exists'],
  ...['-@dangerous', '-scan', '-randomkey', '-dbsize', '-function', '-client|tracking', '+info'],
];

export const siteUser = (siteId: string): string => `${KEY_PREFIX}-${siteScope(siteId)}`;

/** The form in which Redis takes a password, so the coordinator need not keep the password itself. */
export const hashQueuePassword = (password: string): string => createHash('sha256').update(password).digest('hex');

/** The arguments of `ACL SETUSER`, or of a `user` line in an ACL file, that confine a site to its own two queues. */
function siteAclRules(siteId: string, passwordHash: string): string[] {
  return [
    'reset',
    'on',
    `#${passwordHash}`,
    `~${KEY_PREFIX}:${siteScope(siteId)}.*`,
    'resetchannels',
    ...SITE_COMMANDS,
  ];
}

/** Idempotent. Redis forgets the user when it restarts, so grant again at every connection. */
export async function grantSite(redis: Redis, siteId: string, passwordHash: string): Promise<void> {
  await redis.call('ACL', 'SETUSER', siteUser(siteId), ...siteAclRules(siteId, passwordHash));
}

/** It makes and deletes a user that can do nothing, since only trying shows what a managed Redis allows. */
export async function canManageUsers(redis: Redis): Promise<boolean> {
  const user = `${KEY_PREFIX}-probe`;
  try {
    for (const command of [['USERS'], ['SETUSER', user, 'off'], ['DELUSER', user]]) await redis.call('ACL', ...command);
    return true;
  } catch (error) {
    if ((error as Error).name === 'ReplyError') return false;
    throw error;
  }
}

/** Also ends the site's open connections. */
export async function revokeSite(redis: Redis, siteId: string): Promise<void> {
  await redis.call('ACL', 'DELUSER', siteUser(siteId));
}

/** The address at which sites reach Redis, with this site's credentials in place of any others. */
export function siteAddress(server: QueueAddress, siteId: string, password: string): QueueAddress {
  const url = new URL(server.url);
  url.username = siteUser(siteId);
  url.password = encodeURIComponent(password);
  if (url.searchParams.has('db')) url.pathname = `/${redisDatabase(server.url)}`;
  url.search = '';
  return { ...server, url: url.href };
}
