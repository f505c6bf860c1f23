import { InputError, RefusalError, TributaryError } from '#common';
import { MESSAGE_VERSION, overrideSchema, type Answer, type Override } from '#protocol';
import { Desk, OVERRIDE_DAYS, shortId, SiteFolder, type LogEntry } from '#site-agent';
import { readMessage, writeMessage } from './files.js';
import { describeSummary, oneLine, tell } from './text.js';

interface Flags {
  folder: string;
}

function open(folder: string): { desk: Desk; delivery: string; failure(answer: Answer): Error | undefined } {
  let last: LogEntry | undefined;
  const site = new SiteFolder(folder, (entry) => (last = entry));
  return {
    desk: new Desk(site),
    delivery:
      site.membership.link || site.membership.queue
        ? 'The agent sends the answer.'
        : 'Run `tributary site answer` on the request again to write the reply.',
    failure(answer) {
      const earlier = '`tributary site log` has the reason.';
      if (answer.status === 'failed')
        return new TributaryError(answer.code, last?.detail ?? `${answer.code}: ${earlier}`);
      if (answer.status !== 'refused') return undefined;
      const named = `Refused by the rule "${answer.rule}".`;
      const detail = last?.detail ?? earlier;
      return new RefusalError(answer.rule, detail.includes(`"${answer.rule}"`) ? detail : `${named} ${detail}`);
    },
  };
}

function laterRounds({ round = 1, rounds = 1 }: { round?: number; rounds?: number }): string | undefined {
  if (rounds <= round) return undefined;
  return `Approval also covers up to ${rounds - round} later round${rounds - round > 1 ? 's' : ''} of this run: the same question, rows and blur, at coefficients that the coordinator sends.`;
}

export function review(id: string | undefined, { folder, json }: Flags & { json?: boolean }): void {
  const { desk } = open(folder);
  const waiting = (id === undefined ? desk.cases.held() : [desk.findHeld(id)]).map(({ id, request, proposal }) => {
    const { runId, plan, study, askedBy, purpose, deadline, round, rounds } = request;
    const answer = { status: 'released', summary: proposal.summary };
    return { id: shortId(id), runId, plan, study, askedBy, purpose, deadline, round, rounds, answer };
  });
  if (json) return writeMessage(waiting);
  if (waiting.length === 0) return tell('Nothing waits for approval.');
  for (const { id, plan, study, askedBy, purpose, deadline, answer, ...request } of waiting) {
    console.log(
      oneLine(`Request ${id}: plan "${plan.name}" version ${plan.version}, study "${study}", due ${deadline}`),
    );
    console.log(oneLine(`  Asked by: ${askedBy ?? 'not said'}`));
    console.log(oneLine(`  Purpose: ${purpose ?? 'not stated'}`));
    const later = laterRounds(request);
    if (later) console.log(`  ${later}`);
    console.log(`${describeSummary(answer.summary)}\n`);
  }
  tell('Nothing else leaves; --json shows every digit. Decide with `tributary site approve ID` or `reject ID`.');
}

export async function approve(id: string, { folder }: Flags): Promise<void> {
  const { desk, delivery, failure } = open(folder);
  const later = laterRounds(desk.findHeld(id).request);
  const answer = await desk.approve(id);
  if (answer.status === 'held') {
    const message = 'Because of a release since your review, the summary has been made anew. Review it again.';
    throw new TributaryError('review-again', message);
  }
  const error = failure(answer);
  if (error) throw error;
  tell(['Approved.', delivery, later ?? []].flat().join(' '));
}

export async function reject(id: string, { folder, reason }: Flags & { reason?: string }): Promise<void> {
  const { desk, delivery } = open(folder);
  await desk.reject(id, reason);
  tell(`Rejected. ${delivery}`);
}

export function checkedOverride(given: { rule: string; reason?: string }): Override {
  const rule = given.rule === 'differencing' ? 'blur' : given.rule;
  const { data } = overrideSchema.safeParse({ rule, reason: given.reason?.trim() });
  if (data) return data;
  throw new InputError('invalid-arguments', 'An override needs a --reason: one line of up to 500 characters.');
}

export async function override(id: string, flags: Flags & { rule: string; reason: string }): Promise<void> {
  const { desk, failure } = open(flags.folder);
  const granted = checkedOverride(flags);
  const answer = await desk.override(id, granted);
  const error = answer && failure(answer);
  if (error) throw error;
  tell(
    answer
      ? `The summary has been made anew without the rule "${granted.rule}". Review it, and approve it.`
      : `The next run that asks this question within ${OVERRIDE_DAYS} days is answered without the rule "${granted.rule}", once.`,
  );
}

/** The reply is written whatever it says, since the coordinator should hear of a refusal too. */
export async function answer(file: string, { folder, out }: Flags & { out?: string }): Promise<void> {
  const { desk, failure } = open(folder);
  const reply = await desk.answer(readMessage(file));
  if (reply instanceof TributaryError) throw reply;
  if (!reply) return tell('That run has ended. Nothing waits for it now, and no reply is needed.');
  writeMessage(reply, out);
  const { answer, version } = reply.payload;
  if (version < MESSAGE_VERSION) {
    tell(
      'The coordinator takes this site for an older one, so the reply cannot say whether it is blurred. Send the admin the file from `tributary site heartbeat`.',
    );
  }
  const error = failure(answer);
  if (error) throw error;
  if (answer.status === 'released') tell(`The reply holds:\n${describeSummary(answer.summary)}`);
  else if (answer.status === 'held')
    tell('The summary waits for `tributary site review`. Then answer this request again.');
  else tell('The request needs a fresh proof of the audit log. Send this reply, and a new request will follow.');
}
