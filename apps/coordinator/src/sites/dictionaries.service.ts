import { Injectable } from '@nestjs/common';
import { hashOf, isSignedBy, signedDictionarySchema, type DictionaryEntry } from '#protocol';
import { Store } from '../database/store.js';
import { Site } from './site.entity.js';

/** The variables that sites have chosen to publish. */
@Injectable()
export class DictionariesService {
  constructor(private readonly store: Store) {}

  async of(siteId: string): Promise<DictionaryEntry[] | null> {
    const site = await this.store.manager.findOne(Site, {
      where: { id: siteId },
      select: { id: true, dictionary: true },
    });
    return site?.dictionary ?? null;
  }

  /** Returns whether the site signed it. One that is older than the stored one changes nothing. */
  async receive(siteId: string, json: unknown, courier?: string): Promise<boolean> {
    const { data: message } = signedDictionarySchema.safeParse(json);
    if (message?.payload.siteId !== siteId) return false;
    return this.store.transaction(async (tx) => {
      const site = await tx.lock(Site, siteId);
      if (site?.status !== 'active' || !site.publicKey || !isSignedBy(message, site.publicKey)) return false;
      const { variables, issuedAt } = message.payload;
      if (site.dictionaryAt && site.dictionaryAt >= new Date(issuedAt)) return true;
      const stored = await tx.manager.findOneOrFail(Site, {
        where: { id: siteId },
        select: { id: true, dictionary: true },
      });
      const dictionaryAt = new Date(Math.min(Date.now(), Date.parse(issuedAt)));
      await tx.update(Site, site, {
        dictionary: variables,
        hasDictionary: variables !== null,
        dictionaryAt,
        // Dictionaries came with version 2.
        protocol: site.protocol === 1 ? 2 : site.protocol,
      });
      if (hashOf(stored.dictionary) !== hashOf(variables)) {
        const entry = { subjects: { site: siteId }, hashes: { dictionary: hashOf(variables) } };
        await tx.audit({ actor: courier ?? `site:${site.name}`, action: 'site.dictionary', ...entry });
      }
      return true;
    });
  }
}
