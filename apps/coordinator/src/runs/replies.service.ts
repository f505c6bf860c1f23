import { Injectable } from '@nestjs/common';
import { In, IsNull, Not } from 'typeorm';
import { checkSummary } from '#analysis';
import { fields } from '#api';
import { InputError } from '#common';
import { hashOf, isSignedBy, type Question, type Signed, type SiteReply, type Summary } from '#protocol';
import { sha256 } from '../auth/secrets.js';
import { Batches } from '../database/batches.js';
import { Store, type Transaction } from '../database/store.js';
import { DeadLettersService } from '../dead-letters/dead-letters.service.js';
import { Log } from '../logging/log.js';
import { Metrics } from '../operations/metrics.js';
import { Site } from '../sites/site.entity.js';
import { readReply } from './read-reply.js';
import { HARMLESS, REJECTIONS, type Rejection } from './rejections.js';
import { RequestsService } from './requests.service.js';
import { RunLifecycle } from './run-lifecycle.js';
import { IssuedRequest, PENDING, Run, RunStudy } from './run.entities.js';
import { saveAnswers, studiesAskedBy } from './runs.repository.js';

type Outcome = 'recorded' | 'reissued' | Rejection;

interface Arrival {
  siteId: string;
  text: unknown;
  message: Signed<SiteReply> | Rejection;
  courier?: string;
}

/** What a batch of replies has changed in memory, to be stored at its end. */
interface Changes {
  sites: Site[];
  answered: RunStudy[];
  runs: Set<Run>;
}

/** A reply that the right site signed, with the rows that it concerns, locked. */
interface Verified {
  message: Signed<SiteReply>;
  request: IssuedRequest;
  run: Run;
  site: Site;
  row: RunStudy;
  changes: Changes;
}

/** The more answers a run still lacks, the longer replies may gather without delaying it. */
const GATHER_MS = { perPending: 3, most: 150 };

/** In a row. A site that is never satisfied must not fill the log. */
const MOST_PROOFS = 25;

function isValid(summary: Summary, question: Question): boolean {
  try {
    checkSummary(summary, question);
    return true;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

/** A site may name only what the question names, so that no cell can reach the database this way. */
function askedVariable(variable: string | undefined, question: Question): string | null {
  if (!variable || variable === 'TRUE' || !fields.printable.safeParse(variable).success) return null;
  return JSON.stringify(question).includes(JSON.stringify(variable).slice(1, -1)) ? variable : null;
}

function answers({ siteId, message }: Arrival, { hash, message: { payload: asked } }: IssuedRequest): boolean {
  if (typeof message === 'string') return false;
  const { requestHash, runId, study } = message.payload;
  return hash === requestHash && asked.siteId === siteId && asked.runId === runId && asked.study === study;
}

function settle({ run, row, request, changes }: Verified, answer: Partial<RunStudy>): void {
  changes.answered.push(Object.assign(row, answer, { requestHash: request.hash }));
  changes.runs.add(run);
}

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
    const hashes = arrivals.flatMap(({ message }) => (typeof message === 'string' ? [] : message.payload.requestHash));
    const named = await tx.manager.findBy(IssuedRequest, { hash: In(hashes), message: Not(IsNull()) });
    const requests = arrivals.map((arrival) => named.find((request) => answers(arrival, request)));
    const known = requests.filter((request) => request !== undefined);
    const runs = await tx.lockAll(
      Run,
      known.map(({ runId }) => runId),
    );
    const sites = await tx.lockAll(
      Site,
      arrivals.map(({ siteId }) => siteId),
    );
    const rows = await studiesAskedBy(tx.manager, known);

    const changes: Changes = { sites: [], answered: [], runs: new Set() };
    const outcomes: Outcome[] = [];
    for (const [k, { siteId, text, message, courier }] of arrivals.entries()) {
      const [request, site] = [requests[k], sites.find(({ id }) => id === siteId) as Site];
      const actor = courier ?? `site:${site.name}`;
      const judge = async (): Promise<Outcome> => {
        if (site.status === 'revoked') return 'site-revoked';
        if (typeof message === 'string') return message;
        if (message.payload.siteId !== site.id || message.payload.site !== site.name) return 'wrong-site';
        if (site.publicKey === null || !isSignedBy(message, site.publicKey)) return 'bad-signature';
        if (!request) return 'unknown-request';
        const run = runs.find(({ id }) => id === request.runId) as Run;
        const row = rows.find(({ runId, study }) => runId === run.id && study === request.study) as RunStudy;
        return this.record(tx, { message, request, run, site, row, changes }, actor);
      };
      const outcome = await judge();
      outcomes.push(outcome);
      if (outcome === 'recorded' || outcome === 'reissued') continue;
      await this.reject(tx, outcome, {
        siteId,
        messageHash: sha256(typeof text === 'string' ? text : ''),
        request,
        actor,
      });
    }

    await saveAnswers(tx.manager, changes.sites, changes.answered);
    for (const run of changes.runs) {
      const own = changes.answered.filter(({ runId }) => runId === run.id);
      const released = own.filter(({ status }) => status === 'released');
      await this.lifecycle.advance(tx, run, {
        pendingCount: run.pendingCount - own.length,
        releasedCount: run.releasedCount + released.length,
      });
    }
    const pending = Math.max(0, ...runs.map(({ pendingCount }) => pendingCount));
    return { outcomes, gatherMs: Math.min(GATHER_MS.most, GATHER_MS.perPending * pending) };
  }

  private async record(tx: Transaction, reply: Verified, actor: string): Promise<Outcome> {
    const { message, request, run, site, row, changes } = reply;
    const { answer, witnessedSize } = message.payload;
    if (!PENDING.includes(row.status)) return row.status === 'missing' ? 'late' : 'duplicate';
    const superseded = row.requestHash !== request.hash;
    if (answer.status === 'needs-proof' && superseded) return 'duplicate';
    const objects = answer.status === 'refused' && ['log-rewritten', 'log-unsigned'].includes(answer.rule);
    const problem = objects ? answer.rule : answer.status === 'needs-proof' ? site.problem : null;
    changes.sites.push(Object.assign(site, { witnessedSize, problem }));

    const { question } = request.message.payload;
    const subjects = { run: run.id, site: site.id, study: row.study };
    const hashes = { request: request.hash, reply: hashOf(message.payload) };
    const close = async (status: 'refused' | 'failed', code: string, named?: string): Promise<Outcome> => {
      const details = { code, variable: askedVariable(named, question) };
      await tx.audit({ actor, action: `reply.${status}`, subjects, hashes, details });
      settle(reply, { status, ...details });
      return 'recorded';
    };

    switch (answer.status) {
      case 'refused':
        return close('refused', answer.rule, answer.variable);
      case 'failed':
        return close('failed', answer.code, answer.variable);
      case 'needs-proof':
        if (row.proofsAsked >= MOST_PROOFS) return close('failed', 'too-many-proofs');
        await tx.update(RunStudy, row, { proofsAsked: row.proofsAsked + 1 });
        await this.requests.reissue(tx, run, site, request);
        return 'reissued';
      case 'held':
        if (row.proofsAsked > 0) await tx.update(RunStudy, row, { proofsAsked: 0 });
        if (row.status === 'held') return 'recorded';
        await tx.update(RunStudy, row, { status: 'held' });
        await tx.audit({ actor, action: 'reply.held', subjects, hashes });
        changes.runs.add(run);
        return 'recorded';
      case 'released': {
        if (!isValid(answer.summary, question)) {
          settle(reply, { status: 'rejected', code: 'invalid-summary' });
          return 'invalid-summary';
        }
        const summaryHash = hashOf(answer.summary);
        const details = { keyId: message.keyId, override: answer.summary.override };
        await tx.audit({
          actor,
          action: 'summary.accepted',
          subjects,
          hashes: { ...hashes, summary: summaryHash },
          details,
        });
        const standsSince = answer.standsSince === undefined ? null : new Date(answer.standsSince);
        settle(reply, {
          status: 'released',
          reply: message,
          summaryHash,
          n: answer.summary.n,
          standsSince,
        });
        return 'recorded';
      }
    }
  }

  private async reject(
    tx: Transaction,
    code: Rejection,
    {
      siteId,
      messageHash,
      request,
      actor,
    }: { siteId: string; messageHash: string; request?: IssuedRequest; actor: string },
  ): Promise<void> {
    const harmless = HARMLESS.includes(code);
    const runId = request?.runId;
    const letter = { code, reason: REJECTIONS[code], siteId, runId, messageHash };
    if (!(await this.deadLetters.addMessage(tx, letter, { harmless }))) return;
    const subjects = { site: siteId, run: runId, study: request?.study };
    await tx.audit({ actor, action: 'reply.rejected', subjects, hashes: { message: messageHash }, details: { code } });
    tx.afterCommit(() => this.log[harmless ? 'debug' : 'warn']({ site: siteId, run: runId, code }, 'reply rejected'));
  }
}
