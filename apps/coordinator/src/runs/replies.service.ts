import { Injectable } from '@nestjs/common';
import { checkSummary } from '#analysis';
import { fields } from '#api';
import { InputError } from '#common';
import { hashOf, isSignedBy, type Question, type Signed, type SiteReply, type Summary } from '#protocol';
import { sha256 } from '../auth/secrets.js';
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

type Outcome = 'recorded' | 'reissued' | Rejection;

/** A reply that the right site signed, with the rows that it concerns, locked. */
interface Verified {
  message: Signed<SiteReply>;
  request: IssuedRequest;
  run: Run;
  site: Site;
  row: RunStudy;
}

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

@Injectable()
export class RepliesService {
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
    const message = readReply(text);
    const outcome = await this.store.transaction(async (tx) => {
      const request = typeof message === 'string' ? null : await this.requestAnswered(tx, siteId, message.payload);
      const run = request && (await tx.lock(Run, request.runId));
      const site = (await tx.lock(Site, siteId)) as Site;
      const actor = courier ?? `site:${site.name}`;

      const judge = async (): Promise<Outcome> => {
        if (site.status === 'revoked') return 'site-revoked';
        if (typeof message === 'string') return message;
        if (message.payload.siteId !== site.id || message.payload.site !== site.name) return 'wrong-site';
        if (site.publicKey === null || !isSignedBy(message, site.publicKey)) return 'bad-signature';
        if (!request || !run) return 'unknown-request';
        const row = await tx.manager.findOneByOrFail(RunStudy, { runId: run.id, study: request.study });
        return this.record(tx, { message, request, run, site, row }, actor);
      };
      const verdict = await judge();
      if (verdict !== 'recorded' && verdict !== 'reissued') {
        const messageHash = sha256(typeof text === 'string' ? text : '');
        await this.reject(tx, verdict, { siteId, messageHash, request, actor });
      }
      return verdict;
    });
    this.metrics.messages.inc({ outcome });
    return outcome;
  }

  private async requestAnswered(tx: Transaction, siteId: string, reply: SiteReply): Promise<IssuedRequest | null> {
    const request = await tx.manager.findOneBy(IssuedRequest, { hash: reply.requestHash });
    const asked = request?.message.payload;
    return asked?.siteId === siteId && asked.runId === reply.runId && asked.study === reply.study ? request : null;
  }

  private async record(tx: Transaction, reply: Verified, actor: string): Promise<Outcome> {
    const { message, request, run, site, row } = reply;
    const { answer, witnessedSize } = message.payload;
    if (!PENDING.includes(row.status)) return row.status === 'missing' ? 'late' : 'duplicate';
    const superseded = row.requestHash !== request.hash;
    if (answer.status === 'needs-proof' && superseded) return 'duplicate';
    const objects = answer.status === 'refused' && ['log-rewritten', 'log-unsigned'].includes(answer.rule);
    const problem = objects ? answer.rule : answer.status === 'needs-proof' ? site.problem : null;
    await tx.update(Site, site, { witnessedSize, problem, lastContactAt: new Date() });

    const { question } = request.message.payload;
    const subjects = { run: run.id, site: site.id, study: row.study };
    const hashes = { request: request.hash, reply: hashOf(message.payload) };
    const close = async (status: 'refused' | 'failed', code: string, named?: string): Promise<Outcome> => {
      const details = { code, variable: askedVariable(named, question) };
      await tx.audit({ actor, action: `reply.${status}`, subjects, hashes, details });
      await this.settle(tx, reply, { status, ...details });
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
        await this.lifecycle.advance(tx, run);
        return 'recorded';
      case 'released': {
        if (!isValid(answer.summary, question)) {
          await this.settle(tx, reply, { status: 'rejected', code: 'invalid-summary' });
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
        await this.settle(tx, reply, {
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

  private async settle(tx: Transaction, { run, row, request }: Verified, answer: Partial<RunStudy>): Promise<void> {
    await tx.update(RunStudy, row, { ...answer, requestHash: request.hash, answeredAt: new Date(), resendAt: null });
    const releasedCount = run.releasedCount + (answer.status === 'released' ? 1 : 0);
    await this.lifecycle.advance(tx, run, { pendingCount: run.pendingCount - 1, releasedCount });
  }

  private async reject(
    tx: Transaction,
    code: Rejection,
    {
      siteId,
      messageHash,
      request,
      actor,
    }: { siteId: string; messageHash: string; request: IssuedRequest | null; actor: string },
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
