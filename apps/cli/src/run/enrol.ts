import { setTimeout as sleep } from 'node:timers/promises';
import type { Client, SiteView } from '#api';
import { TributaryError } from '#common';
import { policyText, writePrivateFile, type PolicyInput } from '#disclosure';
import { MESSAGE_VERSION } from '#protocol';
import { joinSite, moveSite, SiteFolder } from '#site-agent';
import type { State } from './state.js';

/** How often to look, and how long to go on while no further agent speaks. A large file's dictionary takes a while. */
const HEARING_MS = { every: 150, most: 300_000 };

export interface LocalSite {
  name: string;
  policy: PolicyInput;
  /** Its patients are generated, so its blur may be the same every time. */
  isGenerated?: boolean;
}

/** Sites join as they would in a deployment, once. Their policies are written anew each time. */
export async function enrolSites(
  client: Client,
  state: State,
  sites: LocalSite[],
  onEnrolled: (index: number, folder: string) => void,
): Promise<void> {
  const since = new Date().toISOString();
  const active = (await client.listSites()).filter(({ status }) => status === 'active');
  for (const [index, { name, policy, isGenerated }] of sites.entries()) {
    const site = new SiteFolder(state.siteFolder(name));
    writePrivateFile(site.policyFile, policyText(policy));
    if (isGenerated) site.seedBlur(name);
    const known = active.find((candidate) => candidate.name === name);
    if (!known || !site.hasJoined || site.membership.siteId !== known.id || site.keys.publicKey !== known.publicKey) {
      // An earlier start was killed half-way through this, or the state has been used with another database.
      if (known) await client.revokeSite(known.id);
      if (site.hasJoined) site.witness.reset();
      const { code } = await client.inviteSite({ name });
      await joinSite({ folder: site.path, url: client.connection.url, code, fetch });
    } else if (!site.membership.link) {
      await moveSite(site, client.connection.url, fetch);
    }
    onEnrolled(index, site.path);
  }
  await untilHeard(client, state, sites, since);
}

/** What the coordinator knows of a site may be from an earlier command, with other data or an earlier agent. */
async function untilHeard(client: Client, state: State, sites: LocalSite[], since: string): Promise<void> {
  const isCurrent = ({ name, policy }: LocalSite, known: SiteView): boolean =>
    known.name === name &&
    known.status === 'active' &&
    known.reads === MESSAGE_VERSION &&
    (!policy.publishDictionary || (known.dictionaryAt ?? '') >= since);
  let silent = sites;
  let heardAt = Date.now();
  for (; ; await sleep(HEARING_MS.every)) {
    const known = await client.listSites();
    const still = silent.filter((site) => !known.some((one) => isCurrent(site, one)));
    if (still.length === 0) return;
    if (still.length < silent.length) heardAt = Date.now();
    silent = still;
    if (Date.now() - heardAt < HEARING_MS.most) continue;
    const [{ name }] = silent;
    const advice = `"tributary site check --folder ${state.siteFolder(name)}" may say why.`;
    throw new TributaryError('agent-silent', `The agent of "${name}" has not reached the coordinator. ${advice}`);
  }
}

/** Nobody waits for a run that an interrupted command left open. */
export async function cancelOpenRuns(client: Client): Promise<void> {
  for (const status of ['collecting', 'computing'] as const) {
    for (const { id } of await client.listRuns({ status })) {
      await client.cancelRun(id).catch((error: { status?: number }) => {
        // It ended by itself in the meantime.
        if (error.status !== 409) throw error;
      });
    }
  }
}
