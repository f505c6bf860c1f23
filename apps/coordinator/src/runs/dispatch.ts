import { Inject, Injectable } from '@nestjs/common';
import type { Signed, SiteRequest } from '#protocol';
import { replyQueue, requestQueue } from '#queue';
import { CONFIG, type Config } from '../config.js';
import { Store } from '../database/store.js';
import { Log } from '../logging/log.js';
import { Queues } from '../queues/queues.js';
import { RunStudy, type IssuedRequest } from './run.entities.js';

type Outstanding = Pick<IssuedRequest, 'hash' | 'message'> & Pick<RunStudy, 'resends'>;

/** In sweeps: half a minute and ten minutes by default. */
const [FIRST_RESEND, LONGEST_RESEND] = [6, 120];

/** Puts requests in the sites' queues, again and again until they are answered. A request's hash is its job's id. */
@Injectable()
export class Dispatch {
  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly store: Store,
    private readonly queues: Queues,
    private readonly log: Log,
  ) {}

  send(hash: string, message: Signed<SiteRequest>): void {
    const queue = requestQueue(message.payload.siteId);
    this.log.unattended('send a request', this.queues.broker.send(queue, 'request', hash, message));
  }

  /** A site that has not yet picked a request up need not answer it. */
  withdraw(siteId: string, hash: string): void {
    this.log.unattended('withdraw a request', this.queues.broker.queue(requestQueue(siteId)).remove(hash));
  }

  /** In the order of their proofs. With `dueBy`, only those to be sent again by then. */
  outstandingAt(siteId: string, dueBy?: Date): Promise<Outstanding[]> {
    return this.store.manager.query<Outstanding[]>(
      `SELECT hash, message, resends FROM run_studies JOIN requests ON hash = request_hash
       WHERE status IN ('waiting', 'held') AND site_id = $1 AND ($2::timestamptz IS NULL OR resend_at <= $2)
       ORDER BY log_size`,
      [siteId, dueBy ?? null],
    );
  }

  /** For when the queue may have lost anything: a request, or the answer to it. */
  async resendAll(): Promise<void> {
    for (const siteId of await this.sitesAwaited()) {
      for (const { hash, message } of await this.outstandingAt(siteId)) this.send(hash, message);
    }
  }

  async resendDue(): Promise<void> {
    const now = new Date();
    for (const siteId of await this.sitesAwaited(now)) {
      if (await this.hasUnreadReplies(siteId)) continue;
      for (const { hash, message, resends } of await this.outstandingAt(siteId, now)) {
        this.send(hash, message);
        const { runId, study } = message.payload;
        const later = { resends: resends + 1, resendAt: this.nextResend(resends + 1) };
        await this.store.manager.update(RunStudy, { runId, study }, later);
      }
    }
  }

  /** A site can wreck its own queue, and that must not hold up the others. */
  async hasUnreadReplies(siteId: string): Promise<boolean> {
    const queue = this.queues.broker.queue(replyQueue(siteId));
    return (await queue.getJobCountByTypes('waiting', 'active', 'delayed').catch(() => 0)) > 0;
  }

  nextResend(resends: number): Date {
    const sweeps = Math.min(FIRST_RESEND * 2 ** resends, LONGEST_RESEND);
    return new Date(Date.now() + sweeps * this.config.sweepSeconds * 1000);
  }

  /** A site that exchanges files has no time to resend at, and so is never among them. */
  private async sitesAwaited(dueBy?: Date): Promise<string[]> {
    const sites = await this.store.manager.query<{ id: string }[]>(
      `SELECT DISTINCT site_id AS id FROM run_studies
       WHERE status IN ('waiting', 'held') AND resend_at <= $1 ORDER BY id`,
      [dueBy ?? 'infinity'],
    );
    return sites.map(({ id }) => id);
  }
}
