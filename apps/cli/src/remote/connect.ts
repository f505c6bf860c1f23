import { createClient, fields, type Client } from '#api';
import { InputError, suggestion } from '#common';
import { isThisMachine, networkFetch } from '#network';
import type { RemoteOptions } from './options.js';

function checkedUrl(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed || !/^https?:$/.test(parsed.protocol) || parsed.username || parsed.password) {
    throw new InputError(
      'invalid-url',
      "The coordinator's address must look like https://host:port. Set --url or TRIBUTARY_URL.",
    );
  }
  if (parsed.protocol === 'http:' && !isThisMachine(parsed.hostname)) {
    console.error(`Warning: the token travels to ${parsed.host} unencrypted. Use https.`);
  }
  return url;
}

export function connect({ url, token, ca }: RemoteOptions): Client {
  const secret = token?.trim();
  if (!secret) {
    throw new InputError(
      'no-token',
      'This needs a token. Set TRIBUTARY_TOKEN or pass --token. The operator makes the first one with "tributary admin-token".',
    );
  }
  if (!/^[!-~]+$/.test(secret))
    throw new InputError('invalid-token', 'That is not a token. One looks like trb_…, on one line.');
  return createClient({ url: checkedUrl(url), token: secret, fetch: networkFetch(ca) });
}

/** The last of that name, since a name can be used again after a revocation. An id works too. */
export function named<Item extends { id: string; name: string }>(items: Item[], name: string, what: string): Item {
  const item = items.findLast((candidate) => candidate.name === name) ?? items.find(({ id }) => id === name);
  if (item) return item;
  const names = [...new Set(items.map((candidate) => candidate.name))];
  throw new InputError('not-found', `No ${what} is named "${name}". ${suggestion(name, names)}`);
}

/** A run's whole id, from that or from its first characters, as the dashboard shows them. */
export async function runId(given: string, options: RemoteOptions): Promise<string> {
  if (!fields.shortId.safeParse(given).success) return given;
  const ids = (await connect(options).listRuns({ idPrefix: given })).map(({ id }) => id);
  if (ids.length === 1) return ids[0];
  if (ids.length === 0) throw new InputError('not-found', `No run's id starts with ${given}.`);
  throw new InputError('ambiguous-id', `Several runs' ids start with ${given}. Give one whole: ${ids.join(', ')}.`);
}
