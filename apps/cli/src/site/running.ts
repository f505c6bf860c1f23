import { acquireLock, TributaryError } from '#common';
import { keyIdOf } from '#protocol';

import {
  agentLock,
  agentProcess,
  Desk,
  lossText,
  readContact,
  SiteFolder,
  siteProblems,
  startAgent,
} from '#site-agent';
import { interruptible, whenAborted } from '../run/interrupt.js';
import { blurWords, describeEntry, describeSummary, oneLine, tell } from './text.js';
import { oldReleasesNotice } from './upkeep.js';

function explained({ message, code }: NodeJS.ErrnoException): string {
  if (!message.startsWith('WRONGPASS')) return message || String(code);
  return 'Redis does not know this site: it has restarted and the coordinator is not back yet, or the site was revoked';
}

/** Where the agent connects, without any password. */
function addressOf({ enrolment: { url, membership } }: SiteFolder): string | null {
  const address = membership.link ? url : membership.queue?.url;
  return address === undefined ? null : address.replace(/\/\/[^/]*@/, '//').replace(/\?.*/, '');
}

export async function start({ folder }: { folder: string }): Promise<void> {
  const site = new SiteFolder(folder);
  // Reading them shows a fault now, and not at the first request.
  const { membership, policy, keys } = site;
  const release = await acquireLock(agentLock(site), {
    onBusy(pid) {
      throw new TributaryError('agent-running', `An agent already runs for ${site.path}, as process ${pid}.`);
    },
  });
  const say = (text: string): void => tell(`${new Date().toISOString()}  ${oneLine(text)}`);

  await interruptible(async (signal) => {
    const agent = startAgent(site.path, {
      // A service's output is often shipped elsewhere, and the detail may quote a cell.
      onEvent(entry) {
        tell(describeEntry({ ...entry, detail: undefined }));
        if (entry.summary?.shrunk) say(`Warning: ${lossText(entry.summary.shrunk)}`);
      },
      onProblem: ({ message }) => say(`The site cannot answer. ${message}`),
      onConnect: () => say(`Connected to ${addressOf(site)}.`),
      onError: (error) => say(`${explained(error)} (trying again)`),
    });
    say(
      `Site "${membership.site}" answers from ${policy.data}, with ${policy.approval} approval. Its figures are ${blurWords(policy.blur)}. Its key is ${keyIdOf(keys.publicKey)}.`,
    );
    const notice = oldReleasesNotice(site);
    if (notice) say(notice);
    await whenAborted(signal);
    await agent.close();
  }).finally(release);
  say('Stopped.');
  // A summary may still be under way on a thread; its request will be delivered again.
  process.exit();
}

/** What cannot be read is among the problems, and the rest is still worth showing. */
function orNull<T>(read: () => T): NonNullable<T> | null {
  try {
    return read() ?? null;
  } catch {
    return null;
  }
}

export function status({ folder, json }: { folder: string; json?: boolean }): void {
  const site = new SiteFolder(folder);
  const { membership, url } = site.enrolment;
  const policy = orNull(() => site.policy);
  const contact = readContact(site);
  const problems = siteProblems(site).map(({ code, message }) => ({ code, message: explained(new Error(message)) }));
  const loss = orNull(() => policy && site.size.loss(policy));
  const facts = {
    site: membership.site,
    siteId: membership.siteId,
    publicKey: orNull(() => site.key.publicKey),
    keyEncrypted: orNull(() => site.key.isEncrypted),
    coordinator: { url: url ?? null, publicKey: membership.coordinator.publicKey },
    link: membership.link ?? (membership.queue ? 'redis' : null),
    queue: membership.queue ? addressOf(site) : null,
    refusing: orNull(() => site.witness.objection),
    agentProcess: orNull(() => agentProcess(site)),
    lastContactAt: contact.at ?? null,
    problem: problems.at(0)?.message ?? contact.problem ?? null,
    problems,
    warnings: [loss && lossText(loss), orNull(() => oldReleasesNotice(site))].filter((warning) => warning !== null),
    witnessedEntries: orNull(() => site.witness.size),
    waiting: orNull(() => new Desk(site).cases.held().length),
    policy,
  };
  if (json) return console.log(JSON.stringify(facts, null, 2));
  const lines = {
    Site: `${facts.site} (${site.path})`,
    'CANNOT ANSWER': problems.map(({ message }) => message),
    'Site key': facts.publicKey,
    'Coordinator key': facts.coordinator.publicKey,
    REFUSING:
      facts.refusing &&
      `every request since ${facts.refusing.since}, under "${facts.refusing.rule}". ${facts.refusing.reason} If the coordinator was restored from a backup, run \`tributary site reset-log\`.`,
    Connection: facts.link
      ? `${addressOf(site) ?? 'no address yet'}${facts.queue ? ' (`tributary site move` leaves Redis)' : ''}`
      : 'none: this site exchanges files',
    Agent: facts.link && (facts.agentProcess ? `running as process ${facts.agentProcess}` : 'not running'),
    'Last contact': facts.link && (facts.lastContactAt ?? 'never'),
    'Last problem': !facts.agentProcess && contact.problem && explained(new Error(contact.problem)),
    'Audit log': facts.witnessedEntries !== null && `${facts.witnessedEntries} entries witnessed`,
    Data: policy?.data,
    Variables: policy && (policy.variables.join(', ') || 'none, so every request is refused'),
    Figures: policy && blurWords(policy.blur),
    Approval: policy && `${policy.approval}; ${facts.waiting ?? 'some'} waiting`,
    Warning: facts.warnings,
  };
  for (const [label, texts] of Object.entries(lines)) {
    for (const text of [texts].flat()) if (text) console.log(oneLine(`${label.padEnd(16)} ${text}`));
  }
}

export async function log(flags: { folder: string; released?: boolean; json?: boolean }): Promise<void> {
  const site = new SiteFolder(flags.folder);
  let count = 0;
  for await (const entry of site.log.entries((line) => tell(`Line ${line} of ${site.log.path} is damaged.`))) {
    count++;
    if (flags.released && entry.event !== 'released') continue;
    if (flags.json) console.log(JSON.stringify(entry));
    else
      console.log(
        describeEntry(entry) + (flags.released && entry.summary ? `\n${describeSummary(entry.summary)}\n` : ''),
      );
  }
  // An empty log most likely means the wrong folder, which reading the membership says.
  if (count === 0) tell(`"${site.membership.site}" has logged nothing.`);
}
