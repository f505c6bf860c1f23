import { InputError, TributaryError } from '#common';
import type { Verdict } from '#disclosure';
import {
  readableBy,
  signMessage,
  type Answer,
  type Override,
  type Signed,
  type SiteReply,
  type SiteRequest,
  type Withdrawal,
} from '#protocol';
import { admit } from './admit.js';
import { assess } from './assess.js';
import { caseIdOf, Cases, hashesOf, type HeldCase } from './cases.js';
import { failureOf, type Failure } from './failure.js';
import { Overrides } from './overrides.js';
import { roundFault, SeriesStore } from './series.js';
import type { SiteFolder } from './site-folder.js';
import type { LogEntry } from './site-log.js';

export const shortId = (id: string): string => id.slice(0, 10);

/**
 * Turns requests into signed replies, whether they come by queue or by file. Each step is on disk before the next:
 * the log, the stored answer, and only then the reply.
 */
export class Desk {
  readonly cases: Cases;
  private readonly overrides: Overrides;
  private readonly series: SeriesStore;

  constructor(
    private readonly site: SiteFolder,
    private readonly assessor = assess,
  ) {
    this.cases = new Cases(site);
    this.overrides = new Overrides(site);
    this.series = new SeriesStore(site);
  }

  /** A message that deserves no reply is logged, and its fault is returned. A withdrawal gets nothing. */
  async answer(message: unknown): Promise<Signed<SiteReply> | TributaryError | undefined> {
    const { membership } = this.site;
    let request: SiteRequest | Withdrawal;
    try {
      request = admit(message, membership);
    } catch (error) {
      const fault = error instanceof TributaryError ? error : new InputError('malformed-request', String(error));
      this.site.log.append({ event: 'ignored', code: fault.code, detail: fault.message });
      return fault;
    }
    return this.site.exclusively(async () =>
      'question' in request ? this.reply(request, await this.decide(request)) : void this.withdraw(request),
    );
  }

  reply(request: SiteRequest, answer: Answer): Signed<SiteReply> {
    const { version, runId, siteId, site, study } = request;
    const reply: SiteReply = {
      ...{ format: 'tributary-reply', version, runId, siteId, site, study },
      requestHash: hashesOf(request).request,
      answeredAt: new Date().toISOString(),
      witnessedSize: this.site.witness.size,
      answer,
    };
    return signMessage(reply, this.site.keys);
  }

  /** The held request whose id starts with these characters. */
  findHeld(id: string): HeldCase {
    const [found, another] = this.cases.held().filter((candidate) => id.length >= 4 && candidate.id.startsWith(id));
    if (found && !another) return found;
    const fault = another ? 'More than one waiting request has' : 'No request that is still waiting has';
    throw new InputError('unknown-request', `${fault} the id "${id}". \`tributary site review\` lists them.`);
  }

  /** Releases exactly what the steward was shown, and lets the question's later rounds follow. */
  approve(id: string): Promise<Answer> {
    return this.settle(id, async ({ request, proposal }) => {
      // Exact figures from before blur were safe only beside the exact ones that had left by then.
      if (proposal.draft && (await this.releasedExactlySince(request.issuedAt))) return this.weigh(request, true);
      this.note(request, { event: 'approved' });
      return this.release(request, proposal, true);
    });
  }

  /** Sets a rule aside for the next release of a request's question. If that request waits, it is made anew at once. */
  async override(id: string, override: Override): Promise<Answer | undefined> {
    let asked: LogEntry | undefined;
    for await (const entry of this.site.log.entries()) {
      if (entry.event === 'asked' && id.length >= 4 && entry.request?.startsWith(id)) {
        if (asked && asked.request !== entry.request)
          throw new InputError('unknown-request', `More than one request has the id "${id}".`);
        asked = entry;
      }
    }
    if (!asked?.question)
      throw new InputError('unknown-request', `No request has the id "${id}". \`tributary site log\` lists them.`);
    const { question, request, run, plan, study } = asked;
    this.site.log.append({
      event: 'overridden',
      request,
      run,
      plan,
      study,
      code: override.rule,
      detail: override.reason,
    });
    this.overrides.grant(question, override);
    const waiting = this.cases.held().find((one) => shortId(one.id) === request && one.request.version > 1);
    return waiting && this.settle(waiting.id, (held) => this.weigh(held.request, true));
  }

  /** The reason stays in the site's log. */
  reject(id: string, reason = 'Rejected by the steward.'): Promise<Answer> {
    const answer = { status: 'refused', rule: 'steward-rejected' } as const;
    return this.settle(id, ({ request }) => this.fail(request, { answer, detail: reason }));
  }

  removeExpired(): Promise<void> {
    return this.site.exclusively(() => {
      this.cases.removeExpired();
      this.series.removeExpired();
    });
  }

  private settle(id: string, decide: (held: HeldCase) => Answer | Promise<Answer>): Promise<Answer> {
    return this.site.exclusively(async () => {
      const held = this.findHeld(id);
      const answer = await decide(held);
      if (answer.status !== 'held') this.cases.post(held.id);
      return answer;
    });
  }

  private async decide(request: SiteRequest): Promise<Answer> {
    const known = this.cases.get(caseIdOf(request));
    if (known && hashesOf(known.request).request === hashesOf(request).request) return known.answer;

    const observation = this.site.witness.observe(request.log);
    if (observation.status === 'needs-proof') return observation;
    if (observation.status === 'refused') {
      // Not kept as the answer: the steward may yet choose to trust the log afresh.
      const { rule, reason } = observation;
      this.note(request, { event: 'refused', code: rule, detail: reason, question: request.question });
      return { status: 'refused', rule };
    }
    if (known) {
      this.cases.put({ ...known, request });
      return known.answer;
    }

    const { question, askedBy, purpose } = request;
    this.note(request, { event: 'asked', askedBy, purpose, question });
    return this.weigh(request);
  }

  private async weigh(request: SiteRequest, mustWait = false): Promise<Answer> {
    const { question, version } = request;
    const series = question.at && this.series.of(request);
    // A request of the first version could not carry the steward's reason to the audit log.
    const granted = version > 1 ? this.overrides.find(question) : undefined;
    const override = series ? series.override : granted;
    const assessment = await this.assessor({ folder: this.site.path, request, secret: this.site.secret, override });
    if ('answer' in assessment) return this.fail(request, assessment);
    const { summary, basis, policy, fileRows, warnings } = assessment;
    const fault = series && roundFault(series, caseIdOf(request), policy.maxRounds, basis);
    if (fault) return this.fail(request, failureOf(fault, question));
    if (granted && !series) this.overrides.spend(question);
    if (fileRows !== undefined) this.site.size.record(policy, fileRows);
    const detail = warnings.join(' ') || undefined;
    const verdict = { summary: readableBy(version, summary), basis };
    const waits = mustWait || (policy.approval === 'manual' && !series?.isApproved);
    return waits ? this.hold(request, verdict, detail) : this.release(request, verdict, false, detail);
  }

  private async releasedExactlySince(time: string): Promise<boolean> {
    for await (const { event, at, summary } of this.site.log.entries()) {
      if (event === 'released' && at > time && !summary?.blur) return true;
    }
    return false;
  }

  private withdraw({ runId, study }: Withdrawal): void {
    for (const { id, request } of this.cases.unsent()) {
      if (request.runId !== runId || request.study !== study) continue;
      this.note(request, { event: 'withdrawn', detail: 'The run has ended, so no answer leaves.' });
      this.keep(request, { status: 'refused', rule: 'withdrawn' });
      this.cases.markSent(id);
    }
  }

  private hold(request: SiteRequest, proposal: Verdict, detail?: string): Answer {
    const answer = { status: 'held' } as const;
    this.cases.put({ id: caseIdOf(request), request, answer, proposal });
    this.note(request, { event: 'held', askedBy: request.askedBy, purpose: request.purpose, detail });
    return answer;
  }

  private release(request: SiteRequest, { summary, basis }: Verdict, isApproved: boolean, detail?: string): Answer {
    if (request.rounds !== undefined || request.question.at) {
      const begun = { rounds: request.rounds ?? 1, released: [], basis, override: summary.override, isApproved };
      const series = this.series.of(request) ?? begun;
      const released = [...new Set([...series.released, caseIdOf(request)])];
      this.series.put(request, { ...series, released, isApproved: series.isApproved || isApproved });
    }
    this.note(request, { event: 'released', summary, detail });
    return this.keep(request, { status: 'released', summary });
  }

  private fail(request: SiteRequest, { answer, detail }: Failure): Answer {
    const code = answer.status === 'refused' ? answer.rule : answer.code;
    this.note(request, { event: answer.status, code, variable: answer.variable, detail });
    return this.keep(request, answer);
  }

  private keep(request: SiteRequest, answer: Answer): Answer {
    this.cases.put({ id: caseIdOf(request), request, answer });
    return answer;
  }

  private note(request: SiteRequest, { event, ...fields }: Omit<LogEntry, 'version' | 'at'>): void {
    const { runId: run, plan, study, round, rounds } = request;
    const about = {
      request: shortId(caseIdOf(request)),
      requestHash: hashesOf(request).request,
      run,
      plan: plan.name,
      study,
      round,
      rounds,
    };
    this.site.log.append({ event, ...about, ...fields });
  }
}
