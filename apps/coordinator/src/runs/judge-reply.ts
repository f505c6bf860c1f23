// What a site's reply means. These functions read and change nothing.
import { checkSummary } from '#analysis';
import { fields } from '#api';
import type { EntryDraft } from '#audit';
import { InputError } from '#common';
import { hashOf, isSignedBy, type Question, type Signed, type SiteReply, type Summary } from '#protocol';
import type { Site } from '../sites/site.entity.js';
import type { Rejection } from './rejections.js';
import { PENDING, type IssuedRequest, type StoredExchange } from './run.entities.js';

export type Outcome = 'recorded' | 'reissued' | Rejection;

/** The outcome, what it changes of the site and of the exchange, and what the log should say. */
export interface Judgement {
  outcome: Outcome;
  site?: Partial<Site>;
  exchange?: Partial<StoredExchange>;
  entry?: Pick<EntryDraft, 'action' | 'hashes' | 'details'>;
}

/** What a reply answers. */
export interface Asking {
  request: IssuedRequest;
  exchange: StoredExchange;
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

function judgeAnswer(message: Signed<SiteReply>, { request, exchange }: Asking): Judgement {
  const { answer } = message.payload;
  const { question } = request.message.payload;
  const hashes = { request: request.hash, reply: hashOf(message.payload) };
  const final = { requestHash: request.hash, answeredAt: new Date(), resendAt: null };
  const without = (status: 'refused' | 'failed', code: string, named?: string): Judgement => {
    const details = { code, variable: askedVariable(named, question) };
    const entry = { action: `reply.${status}`, hashes, details };
    return { outcome: 'recorded', exchange: { ...final, status, ...details }, entry };
  };

  switch (answer.status) {
    case 'refused':
      return without('refused', answer.rule, answer.variable);
    case 'failed':
      return without('failed', answer.code, answer.variable);
    case 'needs-proof':
      if (exchange.proofsAsked >= MOST_PROOFS) return without('failed', 'too-many-proofs');
      return { outcome: 'reissued', exchange: { proofsAsked: exchange.proofsAsked + 1 } };
    case 'held': {
      const entry = exchange.status === 'held' ? undefined : { action: 'reply.held', hashes };
      return { outcome: 'recorded', exchange: { status: 'held', proofsAsked: 0 }, entry };
    }
    case 'released': {
      const { summary } = answer;
      if (!isValid(summary, question)) {
        return { outcome: 'invalid-summary', exchange: { ...final, status: 'rejected', code: 'invalid-summary' } };
      }
      const summaryHash = hashOf(summary);
      const standsSince = answer.standsSince === undefined ? null : new Date(answer.standsSince);
      return {
        outcome: 'recorded',
        exchange: { ...final, status: 'released', reply: message, summaryHash, n: summary.n, standsSince },
        entry: {
          action: 'summary.accepted',
          hashes: { ...hashes, summary: summaryHash },
          details: { keyId: message.keyId, override: summary.override },
        },
      };
    }
  }
}

/** Whether a request is the one that a reply from this site names. */
export function isAnsweredBy({ hash, message }: IssuedRequest, siteId: string, reply: SiteReply): boolean {
  const asked = message.payload;
  return (
    hash === reply.requestHash && asked.siteId === siteId && asked.runId === reply.runId && asked.study === reply.study
  );
}

/** `site` is where the message came from, and `asking` what it answers, if anything. */
export function judgeReply(message: Signed<SiteReply> | Rejection, site: Site, asking?: Asking): Judgement {
  if (site.status === 'revoked') return { outcome: 'site-revoked' };
  if (typeof message === 'string') return { outcome: message };
  const { siteId, site: name, answer, witnessedSize } = message.payload;
  if (siteId !== site.id || name !== site.name) return { outcome: 'wrong-site' };
  if (site.publicKey === null || !isSignedBy(message, site.publicKey)) return { outcome: 'bad-signature' };
  if (!asking) return { outcome: 'unknown-request' };

  const { request, exchange } = asking;
  if (!PENDING.includes(exchange.status)) return { outcome: exchange.status === 'missing' ? 'late' : 'duplicate' };
  if (answer.status === 'needs-proof' && exchange.requestHash !== request.hash) return { outcome: 'duplicate' };
  const objects = answer.status === 'refused' && ['log-rewritten', 'log-unsigned'].includes(answer.rule);
  const problem = objects ? answer.rule : answer.status === 'needs-proof' ? site.problem : null;
  return { ...judgeAnswer(message, asking), site: { witnessedSize, problem } };
}
