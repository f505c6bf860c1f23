import { Injectable } from '@nestjs/common';
import { IsNull, Not } from 'typeorm';
import { TributaryError } from '#common';
import { canManageUsers, grantSite, revokeSite, siteUser } from '#queue';
import { Store } from '../database/store.js';
import { Log } from '../logging/log.js';
import { Queues } from '../queues/queues.js';
import { Site } from './site.entity.js';

const WAIT_MS = 2000;

/**
 * Keeps a Redis user for each site that joined with message version 1, and has not moved to HTTPS. Redis forgets them when it
 * restarts. Without such a site, Redis need not allow any ACL command.
 */
@Injectable()
export class QueueAccess {
  constructor(
    private readonly store: Store,
    private readonly queues: Queues,
    private readonly log: Log,
  ) {}

  async isPossible(): Promise<boolean> {
    const { broker } = this.queues;
    const { redis } = broker;
    // While Redis is away, the sweep catches up.
    return redis !== undefined && broker.promptly(() => canManageUsers(redis)).catch(() => true);
  }

  async assertPermitted(): Promise<void> {
    const sites = await this.store.manager.findBy(Site, { queuePasswordHash: Not(IsNull()) });
    if (sites.length === 0 || (await this.isPossible())) return;
    throw new TributaryError(
      'queue-forbidden',
      `The coordinator's Redis user must be allowed ACL USERS, SETUSER and DELUSER while sites connect to Redis, as "${sites[0].name}" does. Allow them until each such site has run "tributary site move".`,
    );
  }

  /** Credentials work, or stop working, by the time that this returns. If Redis is away, the sweep catches up. */
  apply(): Promise<void> {
    return new Promise((resolve) => {
      setTimeout(resolve, WAIT_MS).unref();
      this.log.unattended('update the Redis users', this.reconcile().finally(resolve));
    });
  }

  /** With `rewrite`, users that exist are set again too, since Redis may have loaded old ones from a file. */
  async reconcile({ rewrite = false } = {}): Promise<void> {
    const { redis } = this.queues.broker;
    if (redis?.status !== 'ready') return;
    const sites = await this.store.manager.findBy(Site, { transport: 'queue' });
    const needed = sites.some(({ queuePasswordHash }) => queuePasswordHash !== null);
    await this.queues.broker.promptly(async () => {
      const users = new Set(await redis.acl('USERS').catch((error: Error) => (needed ? Promise.reject(error) : [])));
      await Promise.all(
        sites.map(async ({ id, queuePasswordHash }) => {
          const exists = users.has(siteUser(id));
          if (queuePasswordHash === null && exists) await revokeSite(redis, id);
          if (queuePasswordHash !== null && (rewrite || !exists)) await grantSite(redis, id, queuePasswordHash);
        }),
      );
    });
  }
}
