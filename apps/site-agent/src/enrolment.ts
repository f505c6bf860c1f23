import { existsSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { ApiError, createClient } from '#api';
import { InputError, TributaryError } from '#common';
import { policyText, writePrivateFile, type PolicyInput } from '#disclosure';
import {
  generateKeyPair,
  hashOf,
  keyIdOf,
  membershipSchema,
  MESSAGE_VERSION,
  signMessage,
  type Join,
  type KeyPair,
  type RotationRequest,
  type Signed,
} from '#protocol';
import { givenPassphrase, type KeyFile } from './key-file.js';
import { SiteFolder } from './site-folder.js';

/** The hash of the code that the key in the folder was made for, until the join is complete. */
const joiningFile = (site: SiteFolder): string => site.file('joining.txt');

/** A key is on disk before anyone hears of it, and is used again if the first attempt is cut short. */
function keysAt(file: KeyFile, passphrase?: string): KeyPair {
  if (!existsSync(file.path)) file.write(generateKeyPair(), passphrase);
  return file.read();
}

/** Makes the site's key and policy, and the message that shows the coordinator the public half. */
export function prepareJoin(site: SiteFolder, code: string, policy?: PolicyInput, passphrase?: string): Signed<Join> {
  if (policy) writePrivateFile(site.policyFile, policyText(policy));
  // A coordinator takes no key twice, so each code gets a new one.
  if (!existsSync(joiningFile(site)) || readFileSync(joiningFile(site), 'utf8') !== hashOf(code)) {
    for (const file of [site.key.path, site.nextKey.path]) rmSync(file, { force: true });
    writePrivateFile(joiningFile(site), hashOf(code));
  }
  const keys = keysAt(site.key, passphrase);
  return signMessage(
    { format: 'tributary-join', version: MESSAGE_VERSION, code, publicKey: keys.publicKey } as const,
    keys,
  );
}

export interface JoinOptions {
  url?: string;
  /** The public key that the admin gave with the code. */
  coordinatorKey?: string;
}

export function completeJoin(site: SiteFolder, answer: unknown, { url, coordinatorKey }: JoinOptions): void {
  const { data: membership } = membershipSchema.safeParse(answer);
  if (!membership) throw new InputError('invalid-membership', "That is not a coordinator's answer to a join.");
  const { publicKey } = membership.coordinator;
  if (coordinatorKey !== undefined && coordinatorKey.toLowerCase() !== publicKey) {
    const message = `The coordinator's key is ${publicKey}, not ${coordinatorKey}. The site has not joined. Check the key with the admin, who must revoke the site to give it a new code.`;
    throw new TributaryError('wrong-coordinator', message);
  }
  site.enrol(membership, url);
  // So that every backup of the folder has it.
  void site.secret;
  rmSync(joiningFile(site), { force: true });
  // A site that joins anew keeps its log and its secret, but another coordinator has another audit log.
  const { checkpoint } = site.witness;
  if (checkpoint !== undefined && !checkpoint.startsWith(`${membership.coordinator.origin}\n`)) site.witness.reset();
  site.log.append({ event: 'joined', detail: `As "${membership.site}", with key ${keyIdOf(site.key.publicKey)}.` });
}

export async function joinSite(
  options: JoinOptions & {
    folder: string;
    url: string;
    code: string;
    policy?: PolicyInput;
    passphrase?: string;
    fetch?: typeof fetch;
  },
): Promise<SiteFolder> {
  const site = new SiteFolder(options.folder);
  const join = prepareJoin(site, options.code, options.policy, options.passphrase);
  const client = createClient(site.connection(options.url, options.fetch));
  const membership = await client.join(join).catch((error: unknown) => {
    if (!(error instanceof ApiError && error.status === 400)) throw error;
    // A coordinator that knows only version 2 has not looked at the code.
    return client.join(signMessage({ ...join.payload, version: 2 } as const, site.keys));
  });
  completeJoin(site, membership, options);
  return site;
}

/** From Redis to HTTPS, or to another address of the same coordinator. The site keeps its key and its history. */
export async function moveSite(site: SiteFolder, url: string, fetch?: typeof globalThis.fetch): Promise<void> {
  // The proof names the coordinator's key, so no other coordinator would accept it.
  await createClient(site.connection(url, fetch)).moveToLink();
  const { queue: _queue, ...membership } = site.membership;
  site.enrol({ ...membership, link: 'https' }, url);
  site.log.append({ event: 'moved', detail: `The site now polls ${url}.` });
}

/** The current key stays in use until `confirmRotation`. */
export function prepareRotation(site: SiteFolder): RotationRequest {
  const { siteId } = site.membership;
  const [current, next] = [site.keys, keysAt(site.nextKey, site.key.isEncrypted ? givenPassphrase() : undefined)];
  const rotation = {
    format: 'tributary-rotation',
    version: 1,
    siteId,
    previousKey: current.publicKey,
    publicKey: next.publicKey,
    issuedAt: new Date().toISOString(),
  } as const;
  return { byPreviousKey: signMessage(rotation, current), byNewKey: signMessage(rotation, next) };
}

export function confirmRotation(site: SiteFolder): void {
  if (!existsSync(site.nextKey.path)) {
    throw new InputError('no-rotation', 'No change of key is under way. Start one with `site rotate-key --out FILE`.');
  }
  renameSync(site.nextKey.path, site.key.path);
  site.log.append({ event: 'key-rotated', detail: `The key is now ${keyIdOf(site.key.publicKey)}.` });
}

export async function rotateKey(site: SiteFolder, url: string): Promise<void> {
  const rotation = prepareRotation(site);
  await createClient(site.connection(url))
    .rotateKey(rotation)
    .catch((error: unknown) => {
      if (!(error instanceof ApiError) || (error.status > 0 && error.status < 500)) throw error;
      const remedy =
        'The change of key may have arrived all the same. Run `tributary site rotate-key` again to finish it.';
      throw new ApiError(error.status, error.code, `${error.message} ${remedy}`);
    });
  confirmRotation(site);
}
