import { InputError, TributaryError } from '#common';
import type { Prepared, Verdict } from '#disclosure';
import {
  hashOf,
  signMessage,
  type Answer,
  type Question,
  type Signed,
  type SiteReply,
  type SiteRequest,
} from '#protocol';
import { admit } from './admit.js';
import assess, { type Assessment } from './assess.js';
import { caseIdOf, Cases, type HeldCase } from './cases.js';
import { failureOf, type Failure } from './failure.js';
import type { SiteFolder } from './site-folder.js';
import type { LogEntry } from './site-log.js';

export const shortId = (id: string): string => id.slice(0, 10);

/**
 * Turns requests into signed replies, whether they come by queue or by file. Each step is on disk before the next:
 * the ledger, the log, the stored answer, and only then the reply.
 */
export class Desk {
  readonly cases: Cases;

  constructor(
    private readonly site: SiteFolder,
    private readonly assessor = (folder: string, question: Question): Promise<Assessment> =>
      assess({ folder, question }),
  ) {
    this.cases = new Cases(site);
  }

  /** A message that deserves no reply is logged, and its fault is returned. */
  async answer(message: unknown): Promise<Signed<SiteReply> | TributaryError> {
    const { membership } = this.site;
    let request: SiteRequest;
    try {
      request = admit(message, membership);
    } catch (error) {
      const fault = error instanceof TributaryError ? error : new InputError('malformed-request', String(error));
      this.site.log.append({ event: 'ignored', code: fault.code, detail: fault.message });
      return fault;
    }
    return this.site.exclusively(async () => this.reply(request, await this.decide(request)));
  }

  reply(request: SiteRequest, answer: Answer): Signed<SiteReply> {
    const { runId, siteId, site, study } = request;
    const reply: SiteReply = {
      ...{ format: 'tributary-reply', version: 1, runId, siteId, site, study },
      requestHash: hashOf(request),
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

  /** Releases exactly what the steward was shown, unless a release made since then now forbids it. */
  approve(id: string): Promise<Answer> {
    return this.settle(id, ({ id: caseId, request, proposal }) => {
      const prepared = this.cases.prepared(caseId, proposal.draft);
      const { minRows } = this.site.policy;
      let verdict: Verdict;
      try {
        verdict = this.site.ledger.judge(prepared, minRows);
      } catch (error) {
        return this.fail(request, failureOf(error, request.question));
      }
      if (hashOf(verdict.summary) !== hashOf(proposal.summary)) return this.hold(request, prepared, verdict);
      this.note(request, { event: 'approved' });
      return this.release(request, prepared, verdict);
    });
  }

  /** The reason stays in the site's log. */
  reject(id: string, reason = 'Rejected by the steward.'): Promise<Answer> {
    const answer = { status: 'refused', rule: 'steward-rejected' } as const;
    return this.settle(id, ({ request }) => this.fail(request, { answer, detail: reason }));
  }

  private settle(id: string, decide: (held: HeldCase) => Answer): Promise<Answer> {
    return this.site.exclusively(() => {
      const held = this.findHeld(id);
      const answer = decide(held);
      if (answer.status !== 'held') this.cases.post(held.id);
      return answer;
    });
  }

  private async decide(request: SiteRequest): Promise<Answer> {
    const known = this.cases.get(caseIdOf(request));
    if (known && hashOf(known.request) === hashOf(request)) return known.answer;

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

    this.note(request, { event: 'asked', question: request.question });
    const assessment = await this.assessor(this.site.path, request.question);
    if ('answer' in assessment) return this.fail(request, assessment);
    const { prepared, verdict, approval } = assessment;
    return approval === 'manual' ? this.hold(request, prepared, verdict) : this.release(request, prepared, verdict);
  }

  private hold(request: SiteRequest, { draft, bytes }: Prepared, { summary, stands }: Verdict): Answer {
    const answer = { status: 'held' } as const;
    this.note(request, { event: 'held', detail: stands?.reason });
    const proposal = { summary, standsSince: stands?.since, draft };
    this.cases.put({ id: caseIdOf(request), request, answer, proposal }, bytes);
    return answer;
  }

  private release(request: SiteRequest, prepared: Prepared, { summary, isNew, stands }: Verdict): Answer {
    if (isNew) this.site.ledger.record(prepared);
    this.note(request, { event: 'released', summary, standsSince: stands?.since, detail: stands?.reason });
    return this.keep(request, { status: 'released', summary, ...(stands && { standsSince: stands.since }) });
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
    const { runId: run, plan, study } = request;
    const about = { request: shortId(caseIdOf(request)), requestHash: hashOf(request), run, plan: plan.name, study };
    this.site.log.append({ event, ...about, ...fields });
  }
}
