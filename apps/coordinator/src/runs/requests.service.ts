import { Inject, Injectable } from '@nestjs/common';
import { In } from 'typeorm';
import { parseCheckpoint } from '#audit';
import { hashOf, signMessage, type LogUpdate, type Question, type Signed, type SiteRequest } from '#protocol';
import { replyQueue, requestQueue } from '#queue';
import { AuditService } from '../audit/audit.service.js';
import { CONFIG, type Config } from '../config.js';
import { Store, type Transaction } from '../database/store.js';
import { Identity } from '../identity/identity.js';
import { Log } from '../logging/log.js';
import type { PlanVersion } from '../plans/plan-version.entity.js';
import { Queues } from '../queues/queues.js';
import { Site } from '../sites/site.entity.js';
import { IssuedRequest, RunStudy, type Run } from './run.entities.js';

type Content = Omit<SiteRequest, 'issuedAt' | 'log'>;

/** In sweeps: half a minute and ten minutes by default. */
const [FIRST_RESEND, LONGEST_RESEND] = [6, 120];

const OUTSTANDING = `run_studies JOIN requests ON hash = request_hash WHERE status IN ('waiting', 'held')`;

/**
 * Issues signed requests and sends them until they are answered.
 *
 * A request proves that its checkpoint extends the one that the site keeps. While earlier requests are on their way,
 * that will be the checkpoint last sent, so the proofs to one site form a chain. If a link is lost or overtaken, the
 * site answers `needs-proof` and the chain begins again from what it has.
 */
@Injectable()
export class RequestsService {
  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly store: Store,
    private readonly audit: AuditService,
    private readonly identity: Identity,
    private readonly queues: Queues,
    private readonly log: Log,
  ) {}

  async issueAll(
    tx: Transaction,
    run: Run,
    { name, version, hash }: PlanVersion,
    questions: Map<string, Question>,
  ): Promise<void> {
    const studies = await tx.manager.findBy(RunStudy, { runId: run.id, status: 'preparing' });
    const siteIds = studies.map(({ siteId }) => siteId);
    const lock = { mode: 'for_no_key_update' } as const;
    const sites = await tx.manager.find(Site, { where: { id: In(siteIds) }, order: { id: 'ASC' }, lock });
    const busy = await tx.manager.query<{ id: string }[]>(
      `SELECT DISTINCT site_id AS id FROM run_studies WHERE status = 'waiting' AND site_id = ANY($1)`,
      [siteIds],
    );

    const updates = new Map<number, LogUpdate>();
    for (const site of sites) {
      const fromSize = busy.some(({ id }) => id === site.id) ? site.sentSize : site.witnessedSize;
      const log = updates.get(fromSize) ?? (await this.audit.logUpdate(fromSize, tx.manager));
      updates.set(fromSize, log);
      await tx.update(Site, site, { sentSize: parseCheckpoint(log.checkpoint).size });
      for (const row of studies.filter(({ siteId }) => siteId === site.id)) {
        const content: Content = {
          ...{ format: 'tributary-request', version: 1, runId: run.id, siteId: site.id, site: site.name },
          ...{ plan: { name, version, hash }, study: row.study, question: questions.get(row.study) as Question },
          deadline: run.deadline.toISOString(),
        };
        await this.issue(tx, site, row, content, log);
      }
    }
  }

  /** Asks the same again with a fresh proof. The caller holds the site's lock and has noted its `witnessedSize`. */
  async reissue(tx: Transaction, site: Site, row: RunStudy, unproven: IssuedRequest): Promise<void> {
    // One broken link fails every request behind it. Only the first to come back begins the chain again.
    const beginAgain = unproven.logSize >= site.chainStartSize;
    const log = await this.audit.logUpdate(beginAgain ? site.witnessedSize : site.sentSize, tx.manager);
    const { size } = parseCheckpoint(log.checkpoint);
    await tx.update(Site, site, { sentSize: size, ...(beginAgain && { chainStartSize: size }) });
    await this.issue(tx, site, row, unproven.message.payload, log);
  }

  /** A site that has not yet picked a request up need not answer it. */
  withdraw(tx: Transaction, { siteId, requestHash }: RunStudy): void {
    if (requestHash === null) return;
    const queue = this.queues.broker.queue(requestQueue(siteId));
    tx.afterCommit(() => this.log.unattended('withdraw a request', queue.remove(requestHash)));
  }

  async outstandingAt(siteId: string): Promise<Signed<SiteRequest>[]> {
    const rows = await this.store.manager.query<Pick<IssuedRequest, 'message'>[]>(
      `SELECT message FROM ${OUTSTANDING} AND site_id = $1 ORDER BY log_size`,
      [siteId],
    );
    return rows.map(({ message }) => message);
  }

  /** Sends again what has waited long, or with `all` everything: the queue may have lost it, or the answer to it. */
  async resend({ all = false } = {}): Promise<void> {
    const sites = await this.store.manager.query<{ id: string }[]>(
      `SELECT DISTINCT site_id AS id FROM run_studies
       WHERE status IN ('waiting', 'held') AND resend_at IS NOT NULL AND ($1 OR resend_at <= $2)`,
      [all, new Date()],
    );
    for (const { id } of sites) {
      if (!all && (await this.hasUnreadReplies(id))) continue;
      const due = await this.store.manager.query<(Pick<IssuedRequest, 'hash' | 'message'> & { resends: number })[]>(
        `SELECT hash, message, resends FROM ${OUTSTANDING} AND site_id = $1 AND ($2 OR resend_at <= $3) ORDER BY log_size`,
        [id, all, new Date()],
      );
      for (const { hash, message, resends } of due) {
        this.send(hash, message);
        if (all) continue;
        const { runId, study } = message.payload;
        const later = { resends: resends + 1, resendAt: this.nextResend(resends + 1) };
        await this.store.manager.update(RunStudy, { runId, study }, later);
      }
    }
  }

  async hasUnreadReplies(siteId: string): Promise<boolean> {
    return (await this.queues.broker.queue(replyQueue(siteId)).getJobCountByTypes('waiting', 'active', 'delayed')) > 0;
  }

  private async issue(tx: Transaction, site: Site, row: RunStudy, content: Content, log: LogUpdate): Promise<void> {
    const now = new Date();
    const message = signMessage({ ...content, issuedAt: now.toISOString(), log }, this.identity.keys);
    const hash = hashOf(message.payload);
    const { runId, study } = row;
    const online = site.transport === 'queue';
    await tx.insert(IssuedRequest, { hash, runId, study, logSize: site.sentSize, message });
    await tx.update(RunStudy, row, {
      status: row.status === 'held' ? 'held' : 'waiting',
      requestHash: hash,
      requestedAt: row.requestedAt ?? now,
      resendAt: online ? this.nextResend(row.resends) : null,
    });
    const subjects = { run: runId, site: site.id, study };
    await tx.audit({ actor: 'coordinator', action: 'request.issued', subjects, hashes: { request: hash } });
    if (online) tx.afterCommit(() => this.send(hash, message));
  }

  private send(hash: string, message: Signed<SiteRequest>): void {
    const queue = requestQueue(message.payload.siteId);
    this.log.unattended('send a request', this.queues.broker.send(queue, 'request', hash, message));
  }

  private nextResend(resends: number): Date {
    const sweeps = Math.min(FIRST_RESEND * 2 ** resends, LONGEST_RESEND);
    return new Date(Date.now() + sweeps * this.config.sweepSeconds * 1000);
  }
}
