import { randomBytes } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import {
  hashOf,
  isSignedBy,
  keyIdOf,
  type Join,
  type Membership,
  type QueueAddress,
  type RotationRequest,
  type Signed,
} from '#protocol';
import { hashQueuePassword, siteAddress } from '#queue';
import { sha256 } from '../auth/secrets.js';
import { CONFIG, type Config } from '../config.js';
import { Store, type Transaction } from '../database/store.js';
import { Refusal } from '../http/index.js';
import { Identity } from '../identity/identity.js';
import { QueueAccess } from './queue-access.js';
import { Site } from './site.entity.js';
import { claimKey } from './sites.repository.js';

const badSignature = (): Refusal =>
  new Refusal(403, 'bad-signature', 'The message is not signed by the key that it names.');

/** What a site does without a token: a one-time code or its own key vouches for it. */
@Injectable()
export class EnrolmentService {
  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly store: Store,
    private readonly identity: Identity,
    private readonly access: QueueAccess,
  ) {}

  async join(message: Signed<Join>): Promise<Membership> {
    const { code, publicKey, version } = message.payload;
    if (!isSignedBy(message, publicKey)) throw badSignature();

    return this.store.transaction(async (tx) => {
      const where = { codeHash: sha256(code) };
      const site = await tx.manager.findOne(Site, { where, lock: { mode: 'pessimistic_write' } });
      const now = new Date();
      if (!site?.codeExpiresAt || site.codeExpiresAt <= now) {
        throw new Refusal(403, 'invalid-code', 'The code is unknown, used or expired. Ask the admin for a new one.');
      }

      await this.claimKey(tx, site, publicKey);
      const link = site.transport === 'file' ? null : version === 1 ? 'redis' : 'https';
      const { queue, queuePasswordHash = null } = link === 'redis' ? await this.redisUserFor(site) : {};
      const joined = { joinedAt: now, lastContactAt: now, codeHash: null, codeExpiresAt: null };
      await tx.update(Site, site, {
        status: 'active',
        publicKey,
        link,
        protocol: version,
        queuePasswordHash,
        ...joined,
      });
      const { id, name } = site;
      await tx.audit({
        actor: `site:${name}`,
        action: 'site.joined',
        subjects: { site: id },
        details: { name, publicKey },
      });
      await tx.notify('sites');
      return { ...this.membershipOf(site), queue };
    });
  }

  /** The site's Redis user ends, and what it has not answered is offered to its polls. */
  move(siteId: string): Promise<Membership> {
    return this.store.transaction(async (tx) => {
      const site = (await tx.lock(Site, siteId)) as Site;
      if (site.transport === 'file') {
        throw new Refusal(
          409,
          'file-site',
          'This site was invited to exchange files. Ask the admin to invite it anew.',
        );
      }
      if (site.link !== 'https') {
        // Polling came with version 2. The first poll says whether the agent reads more.
        await tx.update(Site, site, { link: 'https', protocol: 2, queuePasswordHash: null });
        await tx.audit({ actor: `site:${site.name}`, action: 'site.moved', subjects: { site: site.id } });
        await tx.notify('sites');
      }
      return this.membershipOf(site);
    });
  }

  async rotate({ byPreviousKey, byNewKey }: RotationRequest): Promise<{ keyId: string }> {
    const { siteId, previousKey, publicKey } = byPreviousKey.payload;
    const agreed = hashOf(byNewKey.payload) === hashOf(byPreviousKey.payload);
    if (!agreed || !isSignedBy(byPreviousKey, previousKey) || !isSignedBy(byNewKey, publicKey)) throw badSignature();

    await this.store.transaction(async (tx) => {
      const site = await tx.lock(Site, siteId);
      // A site that missed the answer asks again.
      if (site?.status === 'active' && site.publicKey === publicKey) {
        return tx.update(Site, site, { agent: { ...site.agent, problem: undefined } });
      }
      if (site?.status !== 'active' || site.publicKey !== previousKey) {
        throw new Refusal(403, 'not-current-key', 'That is not the current key of an active site.');
      }
      await this.claimKey(tx, site, publicKey);
      await tx.update(Site, site, { publicKey, lastContactAt: new Date() });
      const details = { publicKey, previousKey };
      await tx.audit({ actor: `site:${site.name}`, action: 'site.key-rotated', subjects: { site: site.id }, details });
      await tx.notify('sites');
    });
    return { keyId: keyIdOf(publicKey) };
  }

  private async claimKey(tx: Transaction, site: Site, publicKey: string): Promise<void> {
    if (!(await claimKey(tx.manager, site.id, publicKey)) || publicKey === this.identity.keys.publicKey) {
      throw new Refusal(
        409,
        'key-used',
        'This key has been used before, and each join or change of key needs a new one.',
      );
    }
  }

  private membershipOf({ id, name, link }: Site): Membership {
    const coordinator = { origin: this.identity.origin, publicKey: this.identity.keys.publicKey };
    return { siteId: id, site: name, coordinator, ...(link === 'https' && { link }) };
  }

  private async redisUserFor(site: Site): Promise<{ queue?: QueueAddress; queuePasswordHash?: string }> {
    const { queue, siteQueue = queue } = this.config;
    if (!(await this.access.isPossible())) {
      throw new Refusal(
        409,
        'upgrade-needed',
        'This coordinator takes sites over HTTPS only. Upgrade Tributary at the site, and join with the same code.',
      );
    }
    const password = randomBytes(32).toString('hex');
    return { queue: siteAddress(siteQueue, site.id, password), queuePasswordHash: hashQueuePassword(password) };
  }
}
