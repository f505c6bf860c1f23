import { Inject, Injectable } from '@nestjs/common';
import { isSignedBy, signedHeartbeatSchema, type AgentState } from '#protocol';
import { CONFIG, type Config } from '../config.js';
import { Store } from '../database/store.js';
import { afterContact, problemOf } from './site-health.js';
import { Site } from './site.entity.js';
import { lockIfFree } from './sites.repository.js';

/** Polls that say nothing new are written down this often. */
const CONTACT_MS = 10_000;

/** Keeps what agents say of themselves, in polls and in heartbeats. */
@Injectable()
export class ContactsService {
  private readonly polls = new Map<string, { at: number; said: string; problem: string | null }>();

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly store: Store,
  ) {}

  /** Returns what is wrong with the site, if anything. */
  async notePoll(siteId: string, software: string, agent?: AgentState): Promise<string | null> {
    const at = new Date();
    const said = JSON.stringify([software, agent]);
    const last = this.polls.get(siteId);
    const quietMs = Math.min(CONTACT_MS, 2000 * this.config.sweepSeconds);
    if (last?.said === said && at.getTime() - last.at < quietMs) return last.problem;
    return this.store.transaction(async (tx) => {
      // A poll need not wait for a transaction that holds the site's row.
      const site = await lockIfFree(tx.manager, siteId);
      if (!site) return last?.problem ?? null;
      await tx.update(Site, site, afterContact(site, { at, software, agent }));
      const problem = problemOf(site);
      tx.afterCommit(() => this.polls.set(siteId, { at: at.getTime(), said, problem }));
      return problem;
    });
  }

  /** So that the next poll is written down, whatever it says. */
  forget(siteId: string): void {
    this.polls.delete(siteId);
  }

  /**
   * Returns whether the site signed it. Contact is dated by the heartbeat itself, so an old one played again does not
   * make a dead site look alive.
   */
  async noteHeartbeat(siteId: string, json: unknown): Promise<boolean> {
    const { data: message } = signedHeartbeatSchema.safeParse(json);
    if (message?.payload.siteId !== siteId) return false;
    const { sentAt, software, agent } = message.payload;
    const at = new Date(Math.min(Date.now(), Date.parse(sentAt)));
    return this.store.transaction(async (tx) => {
      const site = await tx.lock(Site, siteId);
      if (site?.status !== 'active' || !site.publicKey || !isSignedBy(message, site.publicKey)) return false;
      // One that a site left in its queue before it began to poll is out of date.
      if (site.link !== 'https') await tx.update(Site, site, afterContact(site, { at, software, agent }));
      return true;
    });
  }
}
