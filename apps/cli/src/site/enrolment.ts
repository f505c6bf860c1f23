import { accessSync, constants, existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { InputError } from '#common';
import { writePrivateFile, type PolicyInput } from '#disclosure';
import { keyIdOf } from '#protocol';
import {
  completeJoin,
  confirmRotation,
  joinSite,
  prepareJoin,
  prepareRotation,
  rotateKey,
  SiteFolder,
} from '#site-agent';
import { fileError } from '#tables';
import { readMessage, writeMessage } from './files.js';
import { oneLine, tell } from './text.js';

interface JoinFlags {
  folder: string;
  code?: string;
  data?: string;
  variables?: string;
  approval?: 'automatic' | 'manual';
  coordinatorKey?: string;
  allowHttp?: boolean;
  out?: string;
  membership?: string;
}

const usage = (message: string): InputError => new InputError('invalid-arguments', message);

function checkUrl(url: string, allowHttp = false): void {
  const { protocol, hostname } = URL.canParse(url) ? new URL(url) : { protocol: '', hostname: '' };
  if (protocol !== 'https:' && protocol !== 'http:') throw usage(`"${url}" is not an https:// or http:// URL.`);
  if (protocol === 'https:' || allowHttp || /^(localhost|127\.[\d.]+|\[::1\])$/.test(hostname)) return;
  throw usage(`${url} would carry the code and the queue's password unencrypted. Use https://, or pass --allow-http.`);
}

/** Nothing, if the steward has already written a policy. It is checked before the code is spent. */
function policyFrom(site: SiteFolder, { data, variables, approval }: JoinFlags): PolicyInput | undefined {
  const written = existsSync(site.policyFile) ? site.policy : undefined;
  const names = variables?.split(',').flatMap((name) => name.trim() || []);
  const policy = { ...written, ...(data && { data: resolve(data) }), ...(names && { variables: names }) };
  if (policy.data === undefined || policy.variables === undefined) {
    throw usage('Say what the site offers: --data FILE, and --variables with the columns that requests may use.');
  }
  try {
    accessSync(policy.data, constants.R_OK);
  } catch (error) {
    throw fileError(policy.data, error);
  }
  if (!data && !names && !approval) return undefined;
  return { ...policy, data: policy.data, variables: policy.variables, ...(approval && { approval }) };
}

function makeFolder(site: SiteFolder): void {
  try {
    mkdirSync(site.path, { recursive: true, mode: 0o700 });
    accessSync(site.path, constants.W_OK);
  } catch (error) {
    throw usage(`Cannot write in ${site.path} (${(error as NodeJS.ErrnoException).code}). Choose another --folder.`);
  }
}

function readMembership(path: string): unknown {
  const text = readMessage(path);
  try {
    return JSON.parse(text);
  } catch {
    throw new InputError('invalid-membership', `${path} is not JSON. It should be the admin's answer to the join.`);
  }
}

export async function join(url: string | undefined, flags: JoinFlags): Promise<void> {
  const site = new SiteFolder(flags.folder);
  const { code, out, membership } = flags;
  let { coordinatorKey } = flags;
  // A join by file takes two commands, and the key comes with the first.
  const pinFile = site.file('expected-coordinator-key.txt');
  if ([url, out, membership].filter((way) => way !== undefined).length !== 1) {
    throw usage("Give the coordinator's URL, or to join by file, first --out FILE and then --membership FILE.");
  }
  if (coordinatorKey !== undefined && !/^[0-9a-f]{64}$/i.test(coordinatorKey)) {
    throw usage('--coordinator-key must be the 64 hexadecimal digits that came with the code.');
  }
  if (site.hasJoined) {
    const again = `To join anew and keep its log and releases, move ${site.file('site.json')} away first.`;
    throw usage(`${site.path} has already joined, as "${site.membership.site}". ${again}`);
  }
  if (membership !== undefined) {
    if (!existsSync(site.keyFile))
      throw usage(`No join was begun in ${site.path}. Use the --folder of \`join --out\`.`);
    if (existsSync(pinFile)) coordinatorKey ??= readFileSync(pinFile, 'utf8');
    completeJoin(site, readMembership(membership), { coordinatorKey });
    rmSync(pinFile, { force: true });
  } else {
    if (!code) throw usage("Give the admin's one-time code with --code.");
    if (url !== undefined) checkUrl(url, flags.allowHttp);
    const policy = policyFrom(site, flags);
    makeFolder(site);
    if (url === undefined) {
      if (coordinatorKey !== undefined) writePrivateFile(pinFile, coordinatorKey);
      writeMessage(prepareJoin(site, code, policy), out);
      return tell(`Send ${out} to the admin. With the answer, run \`tributary site join --membership FILE\`.`);
    }
    await joinSite({ folder: site.path, url, code, policy, coordinatorKey });
  }
  const joined = site.membership;
  tell(
    [
      `Joined as "${oneLine(joined.site)}". The private key stays in ${site.keyFile}.`,
      `Site key:        ${site.keys.publicKey}`,
      `Coordinator key: ${joined.coordinator.publicKey}${coordinatorKey ? '' : '  (confirm this with the admin)'}`,
      `Read ${site.policyFile}, then run \`tributary site ${joined.queue ? 'start' : 'answer FILE'}\`.`,
    ].join('\n'),
  );
}

export async function rotate(flags: { folder: string; url?: string; out?: string; confirm?: boolean }): Promise<void> {
  const site = new SiteFolder(flags.folder);
  const url = flags.url ?? site.enrolment.url;
  if (flags.url !== undefined) checkUrl(flags.url, true);
  if (flags.confirm) {
    confirmRotation(site);
  } else if (flags.out !== undefined) {
    writeMessage(prepareRotation(site), flags.out);
    return tell(`Send ${flags.out} to the admin. Once it is delivered, run \`tributary site rotate-key --confirm\`.`);
  } else if (url === undefined) {
    throw usage('This site exchanges files. Write the change for the admin with --out FILE.');
  } else {
    await rotateKey(site, url);
  }
  tell(`The site's key is now ${site.keys.publicKey} (id ${keyIdOf(site.keys.publicKey)}).`);
}

export async function resetLog({ folder }: { folder: string }): Promise<void> {
  const site = new SiteFolder(folder);
  const { witness } = site;
  await site.exclusively(() => {
    witness.reset();
    site.log.append({ event: 'log-reset', detail: "The steward chose to trust the coordinator's log afresh." });
  });
  tell(`The next request's checkpoint will be trusted. The old one is kept in ${site.file('conflicts')}.`);
}
