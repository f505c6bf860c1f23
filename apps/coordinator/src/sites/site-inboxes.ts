import { Injectable } from '@nestjs/common';
import { MAX_MESSAGE_BYTES } from '#protocol';
import { replyQueue, type Consumer, type Envelope } from '#queue';
import { Store } from '../database/store.js';
import { Metrics } from '../operations/metrics.js';
import { Queues } from '../queues/queues.js';
import { parseJson } from '../runs/read-reply.js';
import { RepliesService } from '../runs/replies.service.js';
import { ContactsService } from './contacts.service.js';
import { DictionariesService } from './dictionaries.service.js';
import { sitesWithQueues } from './sites.repository.js';

/** What a revoked site left in its queue is still read, so that it is rejected on the record. */
const READ_AFTER_REVOCATION_MS = 86_400_000;

/** A message that answers no request. Its handler says whether the site signed it. */
interface Notice {
  mostLength: number;
  handle: (siteId: string, json: unknown) => Promise<boolean>;
}

/** Reads each site's outgoing queue. The queue that a message came on says which site must have signed it. */
@Injectable()
export class SiteInboxes {
  private readonly consumers = new Map<string, Consumer>();
  private closed = false;
  private readonly notices: Record<'dictionary' | 'heartbeat', Notice> = {
    dictionary: { mostLength: MAX_MESSAGE_BYTES, handle: (siteId, json) => this.dictionaries.receive(siteId, json) },
    heartbeat: { mostLength: 2000, handle: (siteId, json) => this.contacts.noteHeartbeat(siteId, json) },
  };

  constructor(
    private readonly store: Store,
    private readonly queues: Queues,
    private readonly replies: RepliesService,
    private readonly dictionaries: DictionariesService,
    private readonly contacts: ContactsService,
    private readonly metrics: Metrics,
  ) {}

  async reconcile(): Promise<void> {
    const sites = await sitesWithQueues(this.store.manager, new Date(Date.now() - READ_AFTER_REVOCATION_MS));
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
    if (kind !== 'dictionary' && kind !== 'heartbeat') return void (await this.replies.receive(siteId, data?.message));
    const { mostLength, handle } = this.notices[kind];
    const text = data?.message;
    const counted = typeof text === 'string' && text.length <= mostLength && (await handle(siteId, parseJson(text)));
    this.metrics.messages.inc({ outcome: counted ? kind : `bad-${kind}` });
  }
}
