import { Injectable } from '@nestjs/common';
import { MoreThan } from 'typeorm';
import { isSignedBy, MAX_MESSAGE_BYTES, MESSAGE_VERSION, signedHeartbeatSchema } from '#protocol';
import { replyQueue, type Consumer, type Envelope } from '#queue';
import { Store } from '../database/store.js';
import { Metrics } from '../operations/metrics.js';
import { Queues } from '../queues/queues.js';
import { parseJson } from '../runs/read-reply.js';
import { RepliesService } from '../runs/replies.service.js';
import { DictionariesService } from './dictionaries.service.js';
import { Site } from './site.entity.js';

/** What a revoked site left in its queue is still read, so that it is rejected on the record. */
const READ_AFTER_REVOCATION_MS = 86_400_000;
const MAX_HEARTBEAT_LENGTH = 2000;

/** Reads each site's outgoing queue. The queue that a message came on says which site must have signed it. */
@Injectable()
export class SiteInboxes {
  private readonly consumers = new Map<string, Consumer>();
  private closed = false;

  constructor(
    private readonly store: Store,
    private readonly queues: Queues,
    private readonly replies: RepliesService,
    private readonly dictionaries: DictionariesService,
    private readonly metrics: Metrics,
  ) {}

  async reconcile(): Promise<void> {
    const sites = await this.store.manager.findBy(Site, [
      { transport: 'queue', status: 'active' },
      { transport: 'queue', revokedAt: MoreThan(new Date(Date.now() - READ_AFTER_REVOCATION_MS)) },
    ]);
    if (this.closed) return;
    const wanted = new Set(sites.map(({ id }) => id));
    for (const id of wanted) {
      if (this.consumers.has(id)) continue;
      // One at a time, so that a site's answers count in the order in which it gave them.
      this.consumers.set(
        id,
        this.queues.consume(replyQueue(id), 1, (kind, data) => this.receive(id, kind, data)),
      );
    }
    for (const [id, consumer] of this.consumers) {
      if (!wanted.has(id) && this.consumers.delete(id)) await consumer.close();
    }
  }

  close(): void {
    this.closed = true;
  }

  private async receive(siteId: string, kind: string, data: Partial<Envelope> | null): Promise<void> {
    if (kind === 'dictionary') {
      const fits = typeof data?.message === 'string' && data.message.length <= MAX_MESSAGE_BYTES;
      const counted = fits && (await this.dictionaries.receive(siteId, parseJson(data.message as string)));
      return this.metrics.messages.inc({ outcome: counted ? 'dictionary' : 'bad-dictionary' });
    }
    if (kind !== 'heartbeat') return void (await this.replies.receive(siteId, data?.message));
    const counted = await this.noteHeartbeat(siteId, data?.message);
    this.metrics.messages.inc({ outcome: counted ? 'heartbeat' : 'bad-heartbeat' });
  }

  /** Contact is dated by the heartbeat itself, so an old one played again does not make a dead site look alive. */
  private async noteHeartbeat(siteId: string, text: unknown): Promise<boolean> {
    if (typeof text !== 'string' || text.length > MAX_HEARTBEAT_LENGTH) return false;
    const { data: message } = signedHeartbeatSchema.safeParse(parseJson(text));
    if (message?.payload.siteId !== siteId) return false;
    const site = await this.store.manager.findOneBy(Site, { id: siteId, status: 'active' });
    if (!site?.publicKey || !isSignedBy(message, site.publicKey)) return false;
    const { sentAt, software } = message.payload;
    await this.store.manager.query(
      `UPDATE sites SET last_contact_at = GREATEST(last_contact_at, $2), software = $3, protocol = $4
       WHERE id = $1 AND link = 'redis'`,
      [
        siteId,
        new Date(Math.min(Date.now(), Date.parse(sentAt))),
        software,
        software.startsWith('0.1.') ? 1 : MESSAGE_VERSION,
      ],
    );
    return true;
  }
}
