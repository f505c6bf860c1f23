import { Injectable } from '@nestjs/common';
import { parseLinkHeader, provesKey, type LinkProof } from '#protocol';
import { Notifications } from '../database/notifications.js';
import { Store } from '../database/store.js';
import { Refusal } from '../http/refusal.js';
import { Identity } from '../identity/identity.js';
import { ContactsService } from './contacts.service.js';
import { Site } from './site.entity.js';
import { keysOf, noteProblem } from './sites.repository.js';

/** How far a site's clock may be from ours, and so how long a copied proof is good for. */
const SLACK_MS = 600_000;
const REMEMBERED_MS = 60_000;
const MOST_REMEMBERED = 20_000;

export type ProvenSite = Pick<Site, 'id' | 'link'>;

/** Says which site sent a request. A proof is checked once, and forgotten when any site is revoked or changes its key. */
@Injectable()
export class SiteProofs {
  private known = new Map<string, { site: ProvenSite; until: number }>();

  constructor(
    private readonly store: Store,
    private readonly identity: Identity,
    private readonly contacts: ContactsService,
    notifications: Notifications,
  ) {
    notifications.subscribe('sites', () => this.forget());
  }

  forget(): void {
    this.known = new Map();
  }

  /** The site, if this very proof has passed lately. It asks nothing of the database. */
  recall(header = ''): ProvenSite | undefined {
    const entry = this.known.get(header);
    return entry && entry.until > Date.now() ? entry.site : undefined;
  }

  async check(header?: string): Promise<ProvenSite> {
    const recalled = this.recall(header);
    if (recalled) return recalled;
    const proof = parseLinkHeader(header);
    if (!header || !proof)
      throw new Refusal(401, 'no-proof', "This route is for a site's agent, which proves its key.");
    const { known } = this;
    const site = await this.store.manager.findOneBy(Site, { id: proof.siteId });
    if (!site?.publicKey || !provesKey(proof, this.identity.keys.publicKey, site.publicKey)) {
      if (site?.status === 'active') await this.refuseEarlierKey(proof);
      throw new Refusal(401, 'unknown-site', 'This coordinator knows no site with that key.');
    }
    if (site.status !== 'active') throw new Refusal(403, 'site-revoked', 'The site is revoked. Ask the admin.');
    if (Math.abs(Date.now() - proof.signedAt) > SLACK_MS) {
      throw new Refusal(
        401,
        'clock-wrong',
        `The site's clock is over ten minutes from the coordinator's. Set it right.`,
      );
    }
    if (known.size >= MOST_REMEMBERED) known.clear();
    const proven = { id: site.id, link: site.link };
    known.set(header, { site: proven, until: Date.now() + REMEMBERED_MS });
    return proven;
  }

  /** The site's change of key arrived, but the answer to it did not. */
  private async refuseEarlierKey(proof: LinkProof): Promise<void> {
    if (Math.abs(Date.now() - proof.signedAt) > SLACK_MS) return;
    const keys = await keysOf(this.store.manager, proof.siteId);
    if (!keys.some((key) => provesKey(proof, this.identity.keys.publicKey, key))) return;
    await noteProblem(this.store.manager, proof.siteId, 'unfinished-rotation');
    this.contacts.forget(proof.siteId);
    const message = `The site's key was changed, and this is an earlier one. Run "tributary site rotate-key" again to finish the change.`;
    throw new Refusal(401, 'old-key', message);
  }
}
