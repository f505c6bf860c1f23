import { Injectable } from '@nestjs/common';
import { versionNeeded } from '#analysis';
import { parseCheckpoint } from '#audit';
import { hashOf, signMessage, type LogUpdate, type SiteRequest } from '#protocol';
import { AuditService } from '../audit/audit.service.js';
import { COORDINATOR, type Transaction } from '../database/store.js';
import type { Asked } from '../fitting/run-tasks.js';
import { Identity } from '../identity/identity.js';
import type { PlanVersion } from '../plans/plan-version.entity.js';
import { Schedule } from '../schedules/schedule.entity.js';
import { Site } from '../sites/site.entity.js';
import { sitesWithIds } from '../sites/sites.repository.js';
import { Dispatch } from './dispatch.js';
import { entryAbout } from './exchange-entry.js';
import { IssuedRequest, type Run, type StoredExchange } from './run.entities.js';
import { busySites, markAsked, outdatedRequests, pendingIn } from './exchanges.repository.js';
import { SITE_ABSENCES, type Absence } from './reasons.js';

interface Draft {
  site: Site;
  content: Omit<SiteRequest, 'issuedAt'>;
}

function obstacleAt({ status, transport, protocol }: Site, round: number, { question }: Asked): Absence | undefined {
  if (status !== 'active') return SITE_ABSENCES[status];
  if (round > 1 && transport === 'file') return 'by-file';
  return versionNeeded(question) > protocol ? 'upgrade-needed' : undefined;
}

/**
 * Issues signed requests.
 *
 * A request proves that its checkpoint extends the one that the site keeps. While earlier requests are on their way,
 * that will be the checkpoint last sent, so the proofs to one site form a chain. If a link is lost or overtaken, the
 * site answers `needs-proof` and the chain begins again from what it has.
 */
@Injectable()
export class RequestsService {
  constructor(
    private readonly audit: AuditService,
    private readonly identity: Identity,
    private readonly dispatch: Dispatch,
  ) {}

  /** Says of each open exchange why its site cannot be asked, if it cannot. */
  async obstacles(
    tx: Transaction,
    run: Run,
    questions: Map<string, Asked>,
  ): Promise<(open: StoredExchange) => Absence | undefined> {
    const ids = (await pendingIn(tx.manager, run.id)).map(({ siteId }) => siteId);
    const sites = new Map((await sitesWithIds(tx.manager, ids)).map((site) => [site.id, site]));
    return ({ siteId, round, study }) => obstacleAt(sites.get(siteId) as Site, round, questions.get(study) as Asked);
  }

  async issueAll(
    tx: Transaction,
    run: Run,
    { name, version, hash, outline: { purpose } }: PlanVersion,
    questions: Map<string, Asked>,
  ): Promise<void> {
    const studies = await pendingIn(tx.manager, run.id);
    const siteIds = studies.map(({ siteId }) => siteId);
    const sites = await tx.lockAll(Site, siteIds);
    const busy = await busySites(tx.manager, siteIds);

    const common = { runId: run.id, plan: { name, version, hash }, deadline: run.deadline.toISOString() };
    const schedule = run.scheduleId && (await tx.manager.findOneBy(Schedule, { id: run.scheduleId }));
    const askedBy = schedule ? `${schedule.createdBy}, by ${run.startedBy}` : run.startedBy;
    const updates = new Map<number, LogUpdate>();
    const drafts: Draft[] = [];
    for (const site of sites) {
      const fromSize = busy.has(site.id) ? site.sentSize : site.witnessedSize;
      const log = updates.get(fromSize) ?? (await this.audit.logUpdate(fromSize, tx.manager));
      updates.set(fromSize, log);
      for (const { study } of studies.filter(({ siteId }) => siteId === site.id)) {
        const { question, expected, first } = questions.get(study) as Asked;
        const own = { siteId: site.id, site: site.name, study, question, log };
        const context = site.protocol > 1 && { askedBy, expected, ...(purpose && { purpose }) };
        const isAskedAgain = run.rounds > 1 && site.protocol > 2 && site.transport !== 'file';
        const rounds = isAskedAgain && { round: run.round, rounds: run.rounds, ...(first && { first }) };
        drafts.push({
          site,
          content: { format: 'tributary-request', version: site.protocol, ...common, ...own, ...context, ...rounds },
        });
      }
    }
    await this.issue(tx, run, drafts);
  }

  /** Asks again wherever a request names an earlier deadline than its run, which the caller has locked. */
  async extend(tx: Transaction, run: Run): Promise<void> {
    const requests = await outdatedRequests(tx.manager, run.id, run.deadline);
    const sites = await tx.lockAll(
      Site,
      requests.map(({ message }) => message.payload.siteId),
    );
    for (const request of requests) {
      await this.reissue(tx, run, sites.find(({ id }) => id === request.message.payload.siteId) as Site, request);
    }
  }

  /** Asks the same again with a fresh proof. The caller holds the site's lock and has noted its `witnessedSize`. */
  async reissue(tx: Transaction, run: Run, site: Site, unproven: IssuedRequest): Promise<void> {
    // One broken link fails every request behind it. Only the first to come back begins the chain again.
    const beginAgain = unproven.logSize >= site.chainStartSize;
    const log = await this.audit.logUpdate(beginAgain ? site.witnessedSize : site.sentSize, tx.manager);
    if (beginAgain) await tx.update(Site, site, { chainStartSize: parseCheckpoint(log.checkpoint).size });
    await this.issue(tx, run, [
      { site, content: { ...unproven.message.payload, deadline: run.deadline.toISOString(), log } },
    ]);
  }

  /** A few statements however many sites there are, because their replies wait for the locks held here. */
  private async issue(tx: Transaction, { id: runId, round }: Run, drafts: Draft[]): Promise<void> {
    const now = new Date();
    const requests: IssuedRequest[] = [];
    for (const { site, content } of drafts) {
      const { study, log } = content;
      const message = signMessage({ ...content, issuedAt: now.toISOString() }, this.identity.keys);
      const hash = hashOf(message.payload);
      requests.push({ hash, runId, round, study, logSize: parseCheckpoint(log.checkpoint).size, message });
      const entry = { actor: COORDINATOR, action: 'request.issued', hashes: { request: hash } };
      await tx.audit(entryAbout({ runId, round, study, siteId: site.id }, entry));
    }
    await this.dispatch.send(
      tx,
      requests.map(({ hash, message }, k) => ({ site: drafts[k].site, hash, message })),
    );

    const hashes = requests.map(({ hash }) => hash);
    await tx.insert(IssuedRequest, requests);
    await markAsked(tx.manager, hashes, now, this.dispatch.nextResend(0));
  }
}
