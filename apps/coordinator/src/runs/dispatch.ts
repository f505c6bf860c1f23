import { Inject, Injectable } from '@nestjs/common';
import { In } from 'typeorm';
import { MOST_OFFERS } from '#api';
import { signMessage, type Signed, type SiteRequest, type Withdrawal } from '#protocol';
import { replyQueue, requestQueue } from '#queue';
import { CONFIG, type Config } from '../config.js';
import { Store, type Transaction } from '../database/store.js';
import { Identity } from '../identity/identity.js';
import { Log } from '../logging/log.js';
import { Queues } from '../queues/queues.js';
import { Site } from '../sites/site.entity.js';
import { RunStudy, type IssuedRequest } from './run.entities.js';

type Outstanding = Pick<IssuedRequest, 'hash' | 'message'> & Pick<RunStudy, 'resends'>;
type Addressee = Pick<Site, 'id' | 'link'>;

/** In sweeps: half a minute and ten minutes by default. */
const [FIRST_RESEND, LONGEST_RESEND] = [6, 120];

/**
 * Brings requests to the sites, again and again until they are answered. A site that polls is woken, and is offered
 * each sending once. For one on Redis, a request's hash is its job's id.
 */
@Injectable()
export class Dispatch {
  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly store: Store,
    private readonly queues: Queues,
    private readonly identity: Identity,
    private readonly log: Log,
  ) {}

  async send(
    tx: Transaction,
    requests: { site: Addressee; hash: string; message: Signed<SiteRequest> }[],
  ): Promise<void> {
    await this.wake(
      tx,
      requests.map(({ site }) => site),
    );
    for (const { site, hash, message } of requests) {
      if (site.link !== 'redis') continue;
      tx.afterCommit(() =>
        this.log.unattended('send a request', this.queues.broker.send(requestQueue(site.id), 'request', hash, message)),
      );
    }
  }

  /** A site that has not picked a request up need not answer it, and one that holds its answer must not release it. */
  async withdraw(tx: Transaction, studies: RunStudy[]): Promise<void> {
    const asked = studies.filter(({ requestHash }) => requestHash !== null);
    if (asked.length === 0) return;
    const sites = await tx.manager.findBy(Site, { id: In(asked.map(({ siteId }) => siteId)) });
    await this.wake(tx, sites);
    for (const row of asked) {
      const site = sites.find(({ id }) => id === row.siteId);
      if (site?.link !== 'redis') continue;
      const [{ broker }, queue, hash] = [this.queues, requestQueue(site.id), row.requestHash as string];
      tx.afterCommit(() => {
        this.log.unattended('withdraw a request', broker.queue(queue).remove(hash));
        if (site.protocol > 1)
          this.log.unattended(
            'send a withdrawal',
            broker.send(queue, 'withdrawal', `end-${hash}`, this.withdrawalOf(row)),
          );
      });
    }
  }

  /** Of some runs, or else of all whose deadline is still to come. */
  async withdrawalsFor(siteId: string, runIds?: string[]): Promise<Signed<Withdrawal>[]> {
    const rows = await this.store.manager.query<Pick<RunStudy, 'runId' | 'study'>[]>(
      `SELECT run_id AS "runId", study FROM run_studies JOIN runs ON runs.id = run_id
       WHERE site_id = $1 AND run_studies.status = 'missing' AND request_hash IS NOT NULL
         AND CASE WHEN $2::uuid[] IS NULL THEN deadline > $3 ELSE run_id = ANY($2) END ORDER BY runs.position`,
      [siteId, runIds ?? null, new Date()],
    );
    return rows.map((row) => this.withdrawalOf({ ...row, siteId }));
  }

  /** The open requests in the order of their proofs, with the message of each that the site has not `seen`. */
  offersTo(siteId: string, seen: string[]): Promise<{ offer: string; message: Signed<SiteRequest> | null }[]> {
    return this.store.manager.query(
      `SELECT offer, CASE WHEN offer <> ALL($2) THEN message END AS message
       FROM run_studies JOIN requests ON hash = request_hash, concat(hash, '.', resends) AS offer
       WHERE status IN ('waiting', 'held') AND site_id = $1 ORDER BY log_size LIMIT ${MOST_OFFERS}`,
      [siteId, seen],
    );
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
    for (const site of await this.sitesAwaited()) await this.resend(site);
  }

  async resendDue(): Promise<void> {
    const now = new Date();
    for (const site of await this.sitesAwaited(now)) {
      if (!(await this.hasUnreadReplies(site.id))) await this.resend(site, now);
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

  private async resend(site: Addressee, dueBy?: Date): Promise<void> {
    const outstanding = await this.outstandingAt(site.id, dueBy);
    for (const {
      message: {
        payload: { runId, study },
      },
      resends,
    } of outstanding) {
      const later = { resends: resends + 1, ...(dueBy && { resendAt: this.nextResend(resends + 1) }) };
      await this.store.manager.update(RunStudy, { runId, study }, later);
    }
    await this.store.transaction((tx) =>
      this.send(
        tx,
        outstanding.map((request) => ({ site, ...request })),
      ),
    );
  }

  private async wake(tx: Transaction, sites: Addressee[]): Promise<void> {
    const polling = sites.filter(({ link }) => link === 'https');
    if (polling.length > 0) await tx.notify(...polling.map(({ id }) => `site:${id}` as const));
  }

  private withdrawalOf({ runId, siteId, study }: Pick<RunStudy, 'runId' | 'siteId' | 'study'>): Signed<Withdrawal> {
    return signMessage(
      { format: 'tributary-withdrawal', version: 1, runId, siteId, study } as const,
      this.identity.keys,
    );
  }

  /** A site that exchanges files has no time to resend at, and so is never among them. */
  private sitesAwaited(dueBy?: Date): Promise<Addressee[]> {
    return this.store.manager.query<Addressee[]>(
      `SELECT DISTINCT sites.id, link FROM run_studies JOIN sites ON sites.id = site_id
       WHERE run_studies.status IN ('waiting', 'held') AND resend_at <= $1 ORDER BY sites.id`,
      [dueBy ?? 'infinity'],
    );
  }
}
