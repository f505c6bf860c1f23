import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { IsNull, MoreThan } from 'typeorm';
import type { DeadLetterView, InputOf } from '#api';
import { olderThan } from '../database/paging.js';
import { Store, type Transaction } from '../database/store.js';
import { notFound } from '../http/index.js';
import { Site } from '../sites/site.entity.js';
import { DeadLetter } from './dead-letter.entity.js';

type Letter = Pick<DeadLetter, 'kind' | 'code' | 'reason'> & Partial<DeadLetter>;
type RejectedMessage = Pick<DeadLetter, 'code' | 'reason'> & { siteId: string; messageHash: string; runId?: string };

/** For each site and reason. The log cannot be trimmed, so a site must not be able to fill it. */
const MOST_MESSAGES_AN_HOUR = 100;

@Injectable()
export class DeadLettersService {
  constructor(private readonly store: Store) {}

  add(tx: Transaction, letter: Letter): Promise<void> {
    return tx.insert(DeadLetter, { id: randomUUID(), createdAt: new Date(), ...letter });
  }

  /** False if the message is on record already, or its site has sent too many. The caller holds the site's lock. */
  async addMessage(tx: Transaction, message: RejectedMessage, { harmless }: { harmless: boolean }): Promise<boolean> {
    const { siteId, code, messageHash } = message;
    if (await tx.manager.existsBy(DeadLetter, { siteId, code, messageHash })) return false;
    const createdAt = MoreThan(new Date(Date.now() - 3_600_000));
    // An invalid summary settles its study, which must be logged, and so comes only once for each request.
    const recent = code === 'invalid-summary' ? 0 : await tx.manager.countBy(DeadLetter, { siteId, code, createdAt });
    if (recent >= MOST_MESSAGES_AN_HOUR) return false;
    await this.add(tx, { kind: 'message', ...message, dismissedAt: harmless ? new Date() : null });
    return true;
  }

  count(): Promise<number> {
    return this.store.manager.countBy(DeadLetter, { dismissedAt: IsNull() });
  }

  async list({ limit, before }: InputOf<'listDeadLetters'>['query']): Promise<DeadLetterView[]> {
    const { manager } = this.store;
    const where = { dismissedAt: IsNull(), ...(await olderThan(manager, DeadLetter, before)) };
    const letters = await manager.find(DeadLetter, { where, order: { position: 'DESC' }, take: limit });
    const siteNames = new Map<string | null, string>((await manager.find(Site)).map(({ id, name }) => [id, name]));
    return letters.map(({ id, kind, code, reason, siteId, runId, messageHash, createdAt }) => {
      const site = siteNames.get(siteId) ?? null;
      return { id, kind, code, reason, site, runId, messageHash, createdAt: createdAt.toISOString() };
    });
  }

  /** Takes a letter off the list. `retry` runs in the same transaction. */
  dismiss(id: string, actor: string, retry?: (tx: Transaction, letter: DeadLetter) => Promise<void>): Promise<void> {
    return this.store.transaction(async (tx) => {
      const letter = await tx.lock(DeadLetter, id);
      if (!letter || letter.dismissedAt) throw notFound('dead letter', id);
      await retry?.(tx, letter);
      await tx.update(DeadLetter, letter, { dismissedAt: new Date() });
      const subjects = { letter: id, run: letter.runId ?? undefined, site: letter.siteId ?? undefined };
      await tx.audit({ actor, action: retry ? 'dead-letter.retried' : 'dead-letter.dismissed', subjects });
    });
  }
}
