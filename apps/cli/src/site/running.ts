import { acquireLock, TributaryError } from '#common';
import { keyIdOf } from '#protocol';

import { agentLock, agentProcess, Desk, readContact, SiteFolder, startAgent } from '#site-agent';
import { interruptible, whenAborted } from '../run/interrupt.js';
import { describeEntry, describeSummary, oneLine, tell } from './text.js';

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
      onEvent: (entry) => tell(describeEntry({ ...entry, detail: undefined })),
      onConnect: () => say(`Connected to ${addressOf(site)}.`),
      onError: (error) => say(`${explained(error)} (trying again)`),
    });
    say(
      `Site "${membership.site}" answers from ${policy.data}, with ${policy.approval} approval. Its key is ${keyIdOf(keys.publicKey)}.`,
    );
    await whenAborted(signal);
    await agent.close();
  }).finally(release);
  say('Stopped.');
  // A summary may still be under way on a thread; its request will be delivered again.
  process.exit();
}

export function status({ folder, json }: { folder: string; json?: boolean }): void {
  const site = new SiteFolder(folder);
  const { membership, url } = site.enrolment;
  const { policy } = site;
  const contact = readContact(site);
  const facts = {
    site: membership.site,
    siteId: membership.siteId,
    publicKey: site.key.publicKey,
    keyEncrypted: site.key.isEncrypted,
    coordinator: { url: url ?? null, publicKey: membership.coordinator.publicKey },
    link: membership.link ?? (membership.queue ? 'redis' : null),
    queue: membership.queue ? addressOf(site) : null,
    refusing: site.witness.objection ?? null,
    agentProcess: agentProcess(site) ?? null,
    lastContactAt: contact.at ?? null,
    problem: contact.problem ?? null,
    witnessedEntries: site.witness.size,
    waiting: new Desk(site).cases.held().length,
    policy,
  };
  if (json) return console.log(JSON.stringify(facts, null, 2));
  const lines = {
    Site: `${facts.site} (${site.path})`,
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
    Problem: facts.problem && explained(new Error(facts.problem)),
    'Audit log': `${facts.witnessedEntries} entries witnessed`,
    Data: policy.data,
    Variables: policy.variables.join(', ') || 'none, so every request is refused',
    Approval: `${policy.approval}; ${facts.waiting} waiting`,
  };
  for (const [label, text] of Object.entries(lines)) if (text) console.log(oneLine(`${label.padEnd(16)} ${text}`));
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
