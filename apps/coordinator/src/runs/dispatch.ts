import { Inject, Injectable } from '@nestjs/common';
import { signMessage, type Signed, type SiteRequest, type Withdrawal } from '#protocol';
import { replyQueue, requestQueue } from '#queue';
import { CONFIG, type Config } from '../config.js';
import { Store, type Transaction } from '../database/store.js';
import { Identity } from '../identity/identity.js';
import { Log } from '../logging/log.js';
import { Queues } from '../queues/queues.js';
import { sitesWithIds } from '../sites/sites.repository.js';
import { StoredExchange } from './run.entities.js';
import { outstandingAt, sitesAwaited, withdrawnFrom, type Addressee } from './exchanges.repository.js';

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
  async withdraw(tx: Transaction, exchanges: StoredExchange[]): Promise<void> {
    const asked = exchanges.filter(({ requestHash }) => requestHash !== null);
    if (asked.length === 0) return;
    const sites = await sitesWithIds(
      tx.manager,
      asked.map(({ siteId }) => siteId),
    );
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
    const rows = await withdrawnFrom(this.store.manager, siteId, runIds);
    return rows.map((row) => this.withdrawalOf({ ...row, siteId }));
  }

  /** For when the queue may have lost anything: a request, or the answer to it. */
  async resendAll(): Promise<void> {
    await this.log.each('send a request again', await sitesAwaited(this.store.manager), (site) => this.resend(site));
  }

  async resendDue(): Promise<void> {
    const now = new Date();
    await this.log.each('send a request again', await sitesAwaited(this.store.manager, now), async (site) => {
      if (!(await this.hasUnreadReplies(site.id))) await this.resend(site, now);
    });
  }

  /** A site can wreck its own queue, and that must not hold up the others. */
  async hasUnreadReplies(siteId: string): Promise<boolean> {
    const { broker } = this.queues;
    const unread = broker.promptly(() =>
      broker.queue(replyQueue(siteId)).getJobCountByTypes('waiting', 'active', 'delayed'),
    );
    return (await unread.catch(() => 0)) > 0;
  }

  nextResend(resends: number): Date {
    const sweeps = Math.min(FIRST_RESEND * 2 ** resends, LONGEST_RESEND);
    return new Date(Date.now() + sweeps * this.config.sweepSeconds * 1000);
  }

  private async resend(site: Addressee, dueBy?: Date): Promise<void> {
    const outstanding = await outstandingAt(this.store.manager, site.id, dueBy);
    for (const { runId, round, study, resends } of outstanding) {
      const later = { resends: resends + 1, ...(dueBy && { resendAt: this.nextResend(resends + 1) }) };
      await this.store.manager.update(StoredExchange, { runId, round, study }, later);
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

  private withdrawalOf({
    runId,
    siteId,
    study,
  }: Pick<StoredExchange, 'runId' | 'siteId' | 'study'>): Signed<Withdrawal> {
    return signMessage(
      { format: 'tributary-withdrawal', version: 1, runId, siteId, study } as const,
      this.identity.keys,
    );
  }
}
