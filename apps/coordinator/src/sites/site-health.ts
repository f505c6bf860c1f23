// Whether a site can answer, judged from what its agent says and does.
import { MESSAGE_VERSION, type AgentState, type MessageVersion } from '#protocol';
import type { AgentRecord, Site } from './site.entity.js';

export interface Contact {
  at: Date;
  software: string;
  /** Agents that read messages of version 1 or 2 at most say nothing of themselves. */
  agent?: AgentState;
}

const REMEMBERED_INSTANCES = 8;
/** An agent speaks several times in this long, so twins that are both alive keep the mark fresh. */
const TWINS_MS = 60_000;

const PROBLEMS = new Map([
  ['disk-full', 'Its disk is full. "tributary site status" at the site names the path.'],
  ['damaged-folder', 'A file in its folder is damaged or gone. "tributary site check" at the site names it.'],
  ['no-data', 'Its data file cannot be read. "tributary site check" at the site says why.'],
  ['invalid-policy', 'Its policy file has a mistake. "tributary site check" at the site names it.'],
  ['replies-fail', 'Its polls arrive, but its replies do not. Look for a dead backend or a size limit at a proxy.'],
  ['two-agents', 'Two agents run under its key, as on copies of one folder. Its steward must stop one.'],
  [
    'unfinished-rotation',
    'Its key was changed here, but its agent still uses the old one. Its steward must run "tributary site rotate-key" again.',
  ],
  ['log-rewritten', 'It refuses every request, because the audit log does not extend the one that it saw.'],
  ['log-unsigned', "It refuses every request, because the audit log's checkpoint is not signed by the key it knows."],
]);

export const problemText = (code: string): string =>
  PROBLEMS.get(code) ?? `It cannot answer ("${code}"). "tributary site check" at the site says why.`;

export function problemOf({ status, problem, agent }: Pick<Site, 'status' | 'problem' | 'agent'>): string | null {
  if (status !== 'active') return null;
  const hasTwin = Date.now() - (agent.twinsAt ?? 0) < TWINS_MS;
  return hasTwin ? 'two-agents' : (agent.problem ?? problem);
}

function versionRead({ software, agent }: Contact): MessageVersion {
  if (agent) return Math.min(agent.reads, MESSAGE_VERSION) as MessageVersion;
  return software.startsWith('0.1.') ? 1 : 2;
}

/** A restart brings a new instance and ends the old. Only two that live side by side can take turns. */
function recordAfter({ instances = [], twinsAt }: AgentRecord, { at, agent }: Contact): AgentRecord {
  const { instance, problem } = agent ?? {};
  if (instance === undefined) return { problem, instances, twinsAt };
  return {
    problem,
    instances: [...new Set([instance, ...instances])].slice(0, REMEMBERED_INSTANCES),
    twinsAt: instances.indexOf(instance) > 0 ? at.getTime() : twinsAt,
  };
}

/** What a contact changes of a site. */
export function afterContact(site: Pick<Site, 'agent' | 'lastContactAt'>, contact: Contact): Partial<Site> {
  const { at, software } = contact;
  return {
    lastContactAt: site.lastContactAt && site.lastContactAt > at ? site.lastContactAt : at,
    software,
    protocol: versionRead(contact),
    agent: recordAfter(site.agent, contact),
  };
}
