import { RefusalError, TributaryError } from '#common';
import type { Answer } from '#protocol';
import { Desk, shortId, SiteFolder, type LogEntry } from '#site-agent';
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
    delivery: site.membership.queue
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

export function review(id: string | undefined, { folder, json }: Flags & { json?: boolean }): void {
  const { desk } = open(folder);
  const waiting = (id === undefined ? desk.cases.held() : [desk.findHeld(id)]).map(({ id, request, proposal }) => {
    const { runId, plan, study, deadline } = request;
    const { summary, standsSince } = proposal;
    return { id: shortId(id), runId, plan, study, deadline, answer: { status: 'released', summary, standsSince } };
  });
  if (json) return writeMessage(waiting);
  if (waiting.length === 0) return tell('Nothing waits for approval.');
  for (const { id, plan, study, deadline, answer } of waiting) {
    console.log(
      oneLine(`Request ${id}: plan "${plan.name}" version ${plan.version}, study "${study}", due ${deadline}`),
    );
    if (answer.standsSince)
      console.log(`  Too few rows have changed, so this repeats the summary of ${answer.standsSince}.`);
    console.log(`${describeSummary(answer.summary)}\n`);
  }
  tell('Nothing else leaves; --json shows every digit. Decide with `tributary site approve ID` or `reject ID`.');
}

export async function approve(id: string, { folder }: Flags): Promise<void> {
  const { desk, delivery, failure } = open(folder);
  const answer = await desk.approve(id);
  if (answer.status === 'held') {
    const message =
      'Because of a release since your review, an earlier summary would now leave instead. Review it again.';
    throw new TributaryError('review-again', message);
  }
  const error = failure(answer);
  if (error) throw error;
  tell(`Approved. ${delivery}`);
}

export async function reject(id: string, { folder, reason }: Flags & { reason?: string }): Promise<void> {
  const { desk, delivery } = open(folder);
  await desk.reject(id, reason);
  tell(`Rejected. ${delivery}`);
}

/** The reply is written whatever it says, since the coordinator should hear of a refusal too. */
export async function answer(file: string, { folder, out }: Flags & { out?: string }): Promise<void> {
  const { desk, failure } = open(folder);
  const reply = await desk.answer(readMessage(file));
  if (reply instanceof TributaryError) throw reply;
  writeMessage(reply, out);
  const { answer } = reply.payload;
  const error = failure(answer);
  if (error) throw error;
  if (answer.status === 'released') tell(`The reply holds:\n${describeSummary(answer.summary)}`);
  else if (answer.status === 'held')
    tell('The summary waits for `tributary site review`. Then answer this request again.');
  else tell('The request needs a fresh proof of the audit log. Send this reply, and a new request will follow.');
}
