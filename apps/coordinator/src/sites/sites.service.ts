import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { IsNull } from 'typeorm';
import type { Dependents, Invitation, NewSite, SiteView } from '#api';
import { keyIdOf } from '#protocol';
import { newSecret, sha256 } from '../auth/secrets.js';
import { isoOrNull } from '../database/columns.js';
import { Store } from '../database/store.js';
import { notFound, Refusal } from '../http/index.js';
import { Identity } from '../identity/identity.js';
import { dependentsOf } from '../plans/dependents.js';
import { RunLifecycle } from '../runs/run-lifecycle.js';
import { problemOf, problemText } from './site-health.js';
import { Site } from './site.entity.js';

const HOUR_MS = 3_600_000;

function siteView(site: Site): SiteView {
  const { id, name, status, transport, link, hasDictionary, publicKey, software } = site;
  const problem = problemOf(site);
  return {
    id,
    name,
    status,
    transport,
    link,
    problem,
    problemText: problem && problemText(problem),
    hasDictionary,
    publicKey,
    keyId: publicKey && keyIdOf(publicKey),
    software,
    dictionaryAt: isoOrNull(site.dictionaryAt),
    reads: site.joinedAt && site.protocol,
    invitedAt: site.invitedAt.toISOString(),
    invitationExpiresAt: isoOrNull(status === 'invited' ? site.codeExpiresAt : null),
    joinedAt: isoOrNull(site.joinedAt),
    revokedAt: isoOrNull(site.revokedAt),
    lastContactAt: isoOrNull(site.lastContactAt),
  };
}

@Injectable()
export class SitesService {
  constructor(
    private readonly store: Store,
    private readonly identity: Identity,
    private readonly lifecycle: RunLifecycle,
  ) {}

  async list(): Promise<SiteView[]> {
    return (await this.store.manager.find(Site, { order: { name: 'ASC', invitedAt: 'ASC' } })).map(siteView);
  }

  async get(id: string): Promise<Site> {
    const site = await this.store.manager.findOneBy(Site, { id });
    if (!site) throw notFound('site', id);
    return site;
  }

  async dependents(id: string): Promise<Dependents> {
    const { name } = await this.get(id);
    return dependentsOf(this.store.manager, ({ siteStudies }) => siteStudies.some(({ site }) => site === name));
  }

  invite({ name, transport, expiresInHours }: NewSite, actor: string): Promise<Invitation> {
    return this.store.transaction(async (tx) => {
      await tx.takeTurn(`site:${name}`);
      const where = { name, revokedAt: IsNull() };
      const namesake = await tx.manager.findOne(Site, { where, lock: { mode: 'pessimistic_write' } });
      if (namesake?.status === 'active') {
        throw new Refusal(409, 'site-exists', `The site "${name}" has already joined. Revoke it to invite it anew.`);
      }

      const code = newSecret('join');
      const invitedAt = new Date();
      const codeExpiresAt = new Date(invitedAt.getTime() + expiresInHours * HOUR_MS);
      const invitation = { transport, invitedAt, codeHash: sha256(code), codeExpiresAt };
      const id = namesake?.id ?? randomUUID();
      const unseen = { witnessedSize: 0, sentSize: 0, chainStartSize: 0 };
      if (namesake) await tx.update(Site, namesake, invitation);
      else await tx.insert(Site, { id, name, status: 'invited', ...invitation, ...unseen });
      await tx.audit({ actor, action: 'site.invited', subjects: { site: id }, details: { name, transport } });

      const site = siteView(await tx.manager.findOneByOrFail(Site, { id }));
      return { site, code, expiresAt: codeExpiresAt.toISOString(), coordinatorKey: this.identity.keys.publicKey };
    });
  }

  /** The site's keys stay in the audit log, so results that it took part in still verify. */
  async revoke(id: string, actor: string): Promise<SiteView> {
    const revoked = await this.store.transaction(async (tx) => {
      const site = await tx.lock(Site, id);
      if (!site) throw notFound('site', id);
      if (site.status === 'revoked') return site;
      await tx.update(Site, site, {
        status: 'revoked',
        revokedAt: new Date(),
        codeHash: null,
        queuePasswordHash: null,
      });
      await tx.audit({ actor, action: 'site.revoked', subjects: { site: id }, details: { name: site.name } });
      await tx.notify('sites');
      return site;
    });
    await this.lifecycle.stopWaitingForRevokedSites();
    return siteView(revoked);
  }
}
