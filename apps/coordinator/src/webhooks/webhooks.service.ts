import { randomUUID } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import { LessThanOrEqual } from 'typeorm';
import type { RunSummary } from '#api';
import { networkFetch } from '#network';
import { sha256 } from '../auth/secrets.js';
import { CONFIG, type Config } from '../config.js';
import { COORDINATOR, Store, type Transaction } from '../database/store.js';
import { DeadLettersService } from '../dead-letters/dead-letters.service.js';
import { Log } from '../logging/log.js';
import { Metrics } from '../operations/metrics.js';
import { Queues } from '../queues/queues.js';
import { Delivery } from './delivery.entity.js';
import { postWebhook, type Failure } from './post-webhook.js';

/** The waits between attempts: about three hours in all. */
const BACKOFF_SECONDS = [1, 5, 30, 120, 600, 1800, 7200];

const UNKNOWN_ENDPOINT: Failure = {
  code: 'webhook-removed',
  reason: 'Its address is no longer configured.',
  final: true,
};

/** Deliveries are stored with the end of the run, so each is sent at least once whatever crashes. */
@Injectable()
export class WebhooksService {
  private readonly fetch = networkFetch();

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly store: Store,
    private readonly queues: Queues,
    private readonly deadLetters: DeadLettersService,
    private readonly metrics: Metrics,
    private readonly log: Log,
  ) {}

  async announce(tx: Transaction, run: RunSummary): Promise<void> {
    const body = JSON.stringify({ format: 'tributary-webhook', version: 1, event: 'run.ended', run });
    for (const { url } of this.config.webhooks) {
      const [id, nextAttemptAt] = [randomUUID(), new Date()];
      await tx.insert(Delivery, { id, runId: run.id, endpointHash: sha256(url), body, attempts: 0, nextAttemptAt });
      tx.afterCommit(() => this.queues.add('webhook', id, nextAttemptAt));
    }
  }

  async revive(tx: Transaction, id: string): Promise<void> {
    await this.planAttempt(tx, (await tx.lock(Delivery, id)) as Delivery, 0, 0);
  }

  async requeueDue(): Promise<void> {
    const due = await this.store.manager.findBy(Delivery, { nextAttemptAt: LessThanOrEqual(new Date()) });
    for (const { id, nextAttemptAt } of due) this.queues.add('webhook', id, nextAttemptAt ?? undefined);
  }

  async deliver(id: string): Promise<void> {
    const due = await this.store.manager.findOneBy(Delivery, { id, nextAttemptAt: LessThanOrEqual(new Date()) });
    if (!due) return;
    const endpoint = this.config.webhooks.find(({ url }) => sha256(url) === due.endpointHash);
    const failure = endpoint ? await postWebhook(endpoint, id, due.body, this.fetch) : UNKNOWN_ENDPOINT;
    this.metrics.webhooks.inc({ outcome: failure?.code ?? 'delivered' });
    if (failure) this.log.warn({ run: due.runId, code: failure.code, reason: failure.reason }, 'webhook failed');

    await this.store.transaction(async (tx) => {
      const delivery = await tx.lock(Delivery, id);
      if (!delivery?.nextAttemptAt || delivery.attempts !== due.attempts) return;
      const attempts = delivery.attempts + 1;
      const wait = BACKOFF_SECONDS.at(delivery.attempts);
      if (failure && !failure.final && wait !== undefined) {
        const asked = Math.min((failure.retryAfterMs ?? 0) / 1000, Math.max(...BACKOFF_SECONDS));
        return this.planAttempt(tx, delivery, attempts, Math.max(wait, asked));
      }

      await tx.update(Delivery, delivery, { attempts, nextAttemptAt: null, deliveredAt: failure ? null : new Date() });
      const [action, runId] = [failure ? 'webhook.failed' : 'webhook.delivered', delivery.runId];
      await tx.audit({
        actor: COORDINATOR,
        action,
        subjects: { run: runId },
        details: { attempts, code: failure?.code },
      });
      if (failure) {
        await this.deadLetters.add(tx, {
          kind: 'webhook',
          code: failure.code,
          reason: failure.reason,
          runId,
          deliveryId: id,
        });
      }
    });
  }

  private async planAttempt(tx: Transaction, delivery: Delivery, attempts: number, seconds: number): Promise<void> {
    const nextAttemptAt = new Date(Date.now() + seconds * 1000);
    await tx.update(Delivery, delivery, { attempts, nextAttemptAt });
    tx.afterCommit(() => this.queues.add('webhook', delivery.id, nextAttemptAt));
  }
}
