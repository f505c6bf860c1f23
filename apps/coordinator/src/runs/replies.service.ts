import { Injectable } from '@nestjs/common';
import type { Signed, SiteReply } from '#protocol';
import { sha256 } from '../auth/secrets.js';
import { Batches } from '../database/batches.js';
import { Store, type Transaction } from '../database/store.js';
import { DeadLettersService } from '../dead-letters/dead-letters.service.js';
import { Log } from '../logging/log.js';
import { Metrics } from '../operations/metrics.js';
import { Site } from '../sites/site.entity.js';
import { entryAbout } from './exchange-entry.js';
import { exchangesAskedBy, requestsHashed, saveAnswers } from './exchanges.repository.js';
import { isAnsweredBy, judgeReply, type Asking, type Outcome } from './judge-reply.js';
import { readReply } from './read-reply.js';
import { HARMLESS, REJECTIONS, type Rejection } from './rejections.js';
import { RequestsService } from './requests.service.js';
import { RunLifecycle } from './run-lifecycle.js';
import { Run, type StoredExchange } from './run.entities.js';

interface Arrival {
  siteId: string;
  text: unknown;
  message: Signed<SiteReply> | Rejection;
  courier?: string;
}

/** An arrival with the rows that it concerns, locked. */
interface Placed extends Arrival {
  site: Site;
  actor: string;
  asking?: Asking & { run: Run };
}

/** The more answers a run still lacks, the longer replies may gather without delaying it. */
const GATHER_MS = { perPending: 3, most: 150 };

@Injectable()
export class RepliesService {
  private readonly batches = new Batches((arrivals: Arrival[]) =>
    this.store.transaction((tx) => this.receiveAll(tx, arrivals)),
  );

  constructor(
    private readonly store: Store,
    private readonly requests: RequestsService,
    private readonly lifecycle: RunLifecycle,
    private readonly deadLetters: DeadLettersService,
    private readonly metrics: Metrics,
    private readonly log: Log,
  ) {}

  /** `siteId` is where the text came from: that site's queue, or a file that `courier` handed in for it. */
  async receive(siteId: string, text: unknown, courier?: string): Promise<Outcome> {
    const outcome = await this.batches.add(siteId, { siteId, text, message: readReply(text), courier });
    this.metrics.messages.inc({ outcome });
    return outcome;
  }

  /** Each is from another site. */
  private async receiveAll(tx: Transaction, arrivals: Arrival[]): Promise<{ outcomes: Outcome[]; gatherMs: number }> {
    const judged = (await this.place(tx, arrivals)).map((one) => ({
      ...one,
      judgement: judgeReply(one.message, one.site, one.asking),
    }));
    const counted = judged.flatMap(({ site, asking, judgement }) =>
      asking && judgement.exchange
        ? { site: Object.assign(site, judgement.site), exchange: Object.assign(asking.exchange, judgement.exchange) }
        : [],
    );
    await saveAnswers(tx.manager, counted);

    const moved = new Set<Run>();
    for (const { judgement, ...placed } of judged) {
      const { site, actor, asking } = placed;
      const { outcome, entry } = judgement;
      if (outcome !== 'recorded' && outcome !== 'reissued') await this.reject(tx, outcome, placed);
      if (!asking) continue;
      if (outcome === 'reissued') await this.requests.reissue(tx, asking.run, site, asking.request);
      if (entry) await tx.audit(entryAbout(asking.exchange, { actor, ...entry }));
      if (judgement.exchange?.status && (entry || outcome !== 'recorded')) moved.add(asking.run);
    }
    for (const run of moved) await this.lifecycle.advance(tx, run);

    const pending = Math.max(0, ...judged.map(({ asking }) => asking?.run.pendingCount ?? 0));
    return {
      outcomes: judged.map(({ judgement }) => judgement.outcome),
      gatherMs: Math.min(GATHER_MS.most, GATHER_MS.perPending * pending),
    };
  }

  private async place(tx: Transaction, arrivals: Arrival[]): Promise<Placed[]> {
    const replies = arrivals.map(({ message }) => (typeof message === 'string' ? undefined : message.payload));
    const named = await requestsHashed(
      tx.manager,
      replies.flatMap((reply) => reply?.requestHash ?? []),
    );
    const requests = replies.map(
      (reply, k) => reply && named.find((one) => isAnsweredBy(one, arrivals[k].siteId, reply)),
    );
    const known = requests.filter((request) => request !== undefined);
    const runs = await tx.lockAll(
      Run,
      known.map(({ runId }) => runId),
    );
    const sites = await tx.lockAll(
      Site,
      arrivals.map(({ siteId }) => siteId),
    );
    const exchanges = await exchangesAskedBy(tx.manager, known);

    return arrivals.map((arrival, k) => {
      const request = requests[k];
      const site = sites.find(({ id }) => id === arrival.siteId) as Site;
      const asking = request && {
        request,
        run: runs.find(({ id }) => id === request.runId) as Run,
        exchange: exchanges.get(request) as StoredExchange,
      };
      return { ...arrival, site, actor: arrival.courier ?? `site:${site.name}`, asking };
    });
  }

  private async reject(tx: Transaction, code: Rejection, { siteId, text, actor, asking }: Placed): Promise<void> {
    const harmless = HARMLESS.includes(code);
    const { runId, study } = asking?.request ?? {};
    const messageHash = sha256(typeof text === 'string' ? text : '');
    const letter = { code, reason: REJECTIONS[code], siteId, runId, messageHash };
    if (!(await this.deadLetters.addMessage(tx, letter, { harmless }))) return;
    const subjects = { site: siteId, run: runId, study };
    await tx.audit({ actor, action: 'reply.rejected', subjects, hashes: { message: messageHash }, details: { code } });
    tx.afterCommit(() => this.log[harmless ? 'debug' : 'warn']({ site: siteId, run: runId, code }, 'reply rejected'));
  }
}
