// The coordinator's end of an exchange by file, for sites that are never online.
import { mkdir, readFile, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ApiError, type Client } from '#api';
import { InputError } from '#common';
import {
  hashOf,
  MAX_MESSAGE_BYTES,
  type DictionaryMessage,
  type Heartbeat,
  type Join,
  type RotationRequest,
  type Signed,
  type SiteReply,
} from '#protocol';
import { decodeText, fileError } from '#tables';
import { connect, named, runId } from './connect.js';
import type { RemoteOptions } from './options.js';
import { print } from './print.js';

const RECEIPTS = {
  recorded: 'The reply is recorded.',
  duplicate: 'That request was already answered, or replaced by a newer one. Nothing changed.',
  reissued: 'The site needs a fresh proof of the audit log. Send it the new request from "tributary sites requests".',
};

export async function writeRequests(name: string, options: RemoteOptions & { out: string }): Promise<void> {
  const client = connect(options);
  const { id } = named(await client.listSites(), name, 'site');
  const messages = [...(await client.listSiteWithdrawals(id)), ...(await client.listSiteRequests(id))];
  const files: string[] = [];
  try {
    for (const request of messages) {
      // Names sort in the order in which the site should answer.
      const start = 'issuedAt' in request.payload ? `request-${request.payload.issuedAt.replace(/\D/g, '')}` : 'ended';
      const file = join(options.out, `${start}-${hashOf(request.payload).slice(0, 8)}.json`);
      await mkdir(options.out, { recursive: true });
      await writeFile(file, `${JSON.stringify(request, null, 2)}\n`);
      files.push(file);
    }
  } catch (error) {
    throw new InputError('cannot-write', `Cannot write to ${options.out} (${(error as NodeJS.ErrnoException).code}).`);
  }
  if (files.length > 0 || options.json) print(options, files, () => files.join('\n'));
  else console.error('No request waits for that site.');
}

/** As JSON, for the site's steward. */
export async function printResult(name: string, run: string, options: RemoteOptions): Promise<void> {
  const client = connect(options);
  const { id: site } = named(await client.listSites(), name, 'site');
  console.log(JSON.stringify(await client.getSiteResult(await runId(run, options), { site }), null, 2));
}

async function readMessage(file: string): Promise<{ payload?: { format?: unknown }; byNewKey?: unknown }> {
  const failed = (error: NodeJS.ErrnoException): Promise<never> => Promise.reject(fileError(file, error));
  // Indentation may triple a reply. The coordinator applies the exact limit.
  if ((await stat(file).catch(failed)).size > 4 * MAX_MESSAGE_BYTES) {
    throw new InputError('oversized', `${file} is too large to be a site's message.`);
  }
  const text = decodeText(await readFile(file).catch(failed));
  try {
    return Object(JSON.parse(text)) as object;
  } catch {
    throw new InputError('not-a-message', `${file} is not JSON.`);
  }
}

async function deliverOne(client: Client, file: string, options: RemoteOptions): Promise<void> {
  const message = await readMessage(file);
  const format = message.payload?.format;
  if (format === 'tributary-reply') {
    const reply = message as Signed<SiteReply>;
    const receipt = await client.deliverReply(reply.payload.siteId, reply);
    print(
      options,
      receipt,
      () => `${file}: study "${receipt.study}" of run ${receipt.runId}. ${RECEIPTS[receipt.outcome]}`,
    );
  } else if (format === 'tributary-dictionary') {
    const dictionary = message as Signed<DictionaryMessage>;
    await client.deliverDictionary(dictionary.payload.siteId, dictionary);
    print(options, { siteId: dictionary.payload.siteId }, () => `${file}: the dictionary is recorded.`);
  } else if (format === 'tributary-heartbeat') {
    const heartbeat = message as Signed<Heartbeat>;
    await client.deliverHeartbeat(heartbeat.payload.siteId, heartbeat);
    print(options, { siteId: heartbeat.payload.siteId }, () => `${file}: the site's state is recorded.`);
  } else if (format === 'tributary-join') {
    console.log(JSON.stringify(await client.join(message as Signed<Join>), null, 2));
    console.error('The site has joined. Send this output to its steward, for "tributary site join --membership FILE".');
  } else if (message.byNewKey !== undefined) {
    const rotated = await client.rotateKey(message as RotationRequest);
    print(
      options,
      rotated,
      () =>
        `${file}: the site's key is now ${rotated.keyId}. Its steward can run "tributary site rotate-key --confirm".`,
    );
  } else {
    throw new InputError(
      'not-a-message',
      `${file} is not a signed reply, dictionary, heartbeat, join or change of key from "tributary site".`,
    );
  }
}

export async function deliver(files: string[], options: RemoteOptions): Promise<void> {
  const client = connect(options);
  for (const [index, file] of files.entries()) {
    await deliverOne(client, file, options).catch((error: Error) => {
      if (error instanceof ApiError) error.message = `${file}: ${error.message}`;
      if (index + 1 < files.length) error.message += ' The files after it were not handed in.';
      throw error;
    });
  }
}
