import { Inject, Injectable } from '@nestjs/common';
import { TributaryError } from '#common';
import { grantSite, revokeSite, siteUser } from '#queue';
import { CONFIG, type Config } from '../config.js';
import { Store } from '../database/store.js';
import { Queues } from '../queues/queues.js';
import { Site } from './site.entity.js';

/** Keeps Redis's users equal to the active sites. Redis forgets them when it restarts. */
@Injectable()
export class QueueAccess {
  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly store: Store,
    private readonly queues: Queues,
  ) {}

  async assertPermitted(): Promise<void> {
    if (this.config.siteCredentials === 'shared') return;
    await this.queues.broker.redis?.acl('USERS').catch((error: Error) => {
      throw new TributaryError(
        'queue-forbidden',
        `The coordinator's Redis user must be allowed ACL USERS, SETUSER and DELUSER, to make a user for each site: ${error.message}`,
      );
    });
  }

  /** With `rewrite`, users that exist are set again too, since Redis may have loaded old ones from a file. */
  async reconcile({ rewrite = false } = {}): Promise<void> {
    const { redis } = this.queues.broker;
    if (this.config.siteCredentials === 'shared' || redis?.status !== 'ready') return;
    const users = new Set(await redis.acl('USERS'));
    const sites = await this.store.manager.findBy(Site, { transport: 'queue' });
    await Promise.all(
      sites.map(async ({ id, queuePasswordHash }) => {
        const exists = users.has(siteUser(id));
        if (queuePasswordHash === null && exists) await revokeSite(redis, id);
        if (queuePasswordHash !== null && (rewrite || !exists)) await grantSite(redis, id, queuePasswordHash);
      }),
    );
  }
}
