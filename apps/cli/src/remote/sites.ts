import type { Invitation, SiteView } from '#api';
import type { DictionaryEntry } from '#protocol';
import { connect, isLoopback, named } from './connect.js';
import type { RemoteOptions } from './options.js';
import { ago, print, shellWord, table, when } from './print.js';

export function siteTable(sites: SiteView[]): string {
  return table(
    sites,
    {
      Site: ({ name }) => name,
      Status: ({ status, problem }) => (status === 'active' && problem ? `REFUSING (${problem})` : status),
      By: ({ transport, link }) => link ?? transport,
      'Last contact': ({ lastContactAt }) => ago(lastContactAt),
      Version: ({ software }) => software,
      Key: ({ keyId }) => keyId,
    },
    'No sites yet. Invite one with "tributary sites invite NAME".',
  );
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
  if (!options.byFile && !options.json && isLoopback(new URL(options.url))) {
    console.error(
      "\nThat address works only on this machine. For a steward elsewhere, put the coordinator's own in its place.",
    );
  }
}

export async function list(options: RemoteOptions): Promise<void> {
  const sites = await connect(options).listSites();
  print(options, sites, () => siteTable(sites));
}

export async function revoke(name: string, options: RemoteOptions): Promise<void> {
  const client = connect(options);
  const site = await client.revokeSite(named(await client.listSites(), name, 'site').id);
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
