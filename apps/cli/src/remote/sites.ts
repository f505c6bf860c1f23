import { invitationHasExpired, type Invitation, type SiteView } from '#api';
import { isThisMachine } from '#network';
import type { DictionaryEntry } from '#protocol';
import { plainText } from '../terminal.js';
import { warnOfDependents } from './confirm.js';
import { connect, named } from './connect.js';
import type { RemoteOptions } from './options.js';
import { ago, print, shellWord, table, when } from './print.js';

function statusOf(site: SiteView): string {
  if (site.problem) return `${site.problem.startsWith('log-') ? 'REFUSING' : 'CANNOT ANSWER'} (${site.problem})`;
  return invitationHasExpired(site) ? 'invitation expired' : site.status;
}

export function siteTable(sites: SiteView[]): string {
  const notes = sites.flatMap((site) => {
    const note = invitationHasExpired(site) ? 'Its code has expired. Invite it again for a new one.' : site.problemText;
    return note ? [`\n${plainText(site.name)}: ${note}`] : [];
  });
  const rows = table(
    sites,
    {
      Site: ({ name }) => name,
      Status: statusOf,
      By: ({ transport, link }) => link ?? transport,
      'Last contact': ({ lastContactAt }) => ago(lastContactAt),
      Version: ({ software }) => software,
      Key: ({ keyId }) => keyId,
    },
    'No sites yet. Invite one with "tributary sites invite NAME".',
  );
  return [rows, ...notes].join('\n');
}

function instructions({ site, code, expiresAt, coordinatorKey }: Invitation, url: string): string {
  const ownData = '--data FILE --variables a,b,c';
  const join =
    site.transport === 'queue'
      ? `  tributary site join ${shellWord(url)} --code ${code} --coordinator-key ${coordinatorKey} ${ownData}`
      : `  tributary site join --code ${code} --coordinator-key ${coordinatorKey} ${ownData} --out join.json\n\n` +
        'When join.json comes back, run "tributary sites deliver join.json > membership.json" and send that to the steward.';
  return `Send this to the steward of "${site.name}", privately. The code works once, until ${when(expiresAt)}.\n\n${join}`;
}

export async function invite(
  name: string,
  options: RemoteOptions & { byFile?: boolean; expires?: number },
): Promise<void> {
  const transport = options.byFile ? 'file' : 'queue';
  const expiresInHours = options.expires && options.expires / 3600;
  const invitation = await connect(options).inviteSite({ name, transport, expiresInHours });
  print(options, invitation, () => instructions(invitation, options.url));
  if (!options.byFile && !options.json && isThisMachine(new URL(options.url).hostname)) {
    console.error(
      "\nThat address works only on this machine. For a steward elsewhere, put the coordinator's own in its place.",
    );
  }
}

export async function list(options: RemoteOptions): Promise<void> {
  const sites = await connect(options).listSites();
  print(options, sites, () => siteTable(sites));
}

export async function revoke(name: string, options: RemoteOptions & { yes?: boolean }): Promise<void> {
  const client = connect(options);
  const { id } = named(await client.listSites(), name, 'site');
  const lead = 'These ask the site, and will fail without it unless their quorum allows:';
  await warnOfDependents(lead, await client.getSiteDependents(id), options);
  const site = await client.revokeSite(id);
  print(options, site, () => `The site "${site.name}" is revoked. Results that it took part in still verify.`);
}

export async function dictionary(name: string, options: RemoteOptions): Promise<void> {
  const client = connect(options);
  const { variables } = await client.getSiteDictionary(named(await client.listSites(), name, 'site').id);
  print(options, variables, () => dictionaryTable(variables ?? [], "The site's steward has published no dictionary."));
}

export function dictionaryTable(variables: DictionaryEntry[], empty: string): string {
  return table(
    variables,
    {
      Variable: ({ name }) => name,
      Type: ({ type }) => type,
      Unit: ({ unit }) => unit ?? '',
      Levels: ({ levels = [] }) => levels.join(', '),
    },
    empty,
  );
}
