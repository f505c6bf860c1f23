import { accessSync, constants, existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { surveyColumns } from '#analysis';
import { InputError, InputErrors } from '#common';
import { policyWith, writePrivateFile, type PolicyInput } from '#disclosure';
import { readAuthority } from '#network';
import { keyIdOf } from '#protocol';
import {
  completeJoin,
  confirmRotation,
  givenPassphrase,
  joinSite,
  moveSite,
  PASSPHRASE,
  prepareJoin,
  prepareRotation,
  readingOf,
  rotateKey,
  SiteFolder,
} from '#site-agent';
import { choosePassphrase } from './access.js';
import { readMessage, writeMessage } from './files.js';
import { oneLine, tell } from './text.js';

interface JoinFlags {
  folder: string;
  code?: string;
  data?: string;
  variables?: string;
  approval?: 'automatic' | 'manual';
  publishDictionary?: boolean;
  encryptKey?: boolean;
  ca?: string;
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
  throw usage(`${url} would carry the site's messages unencrypted. Use https://, or pass --allow-http.`);
}

/** Nothing, if the steward has already written a policy. It is checked before the code is spent. */
async function policyFrom(site: SiteFolder, flags: JoinFlags): Promise<PolicyInput | undefined> {
  const { data, variables, approval, publishDictionary } = flags;
  const written = existsSync(site.policyFile) ? site.policy : undefined;
  const names = variables?.split(',').flatMap((name) => name.trim() || []);
  const policy = { ...written, ...(data && { data: resolve(data) }), ...(names && { variables: names }) };
  if (policy.data === undefined || policy.variables === undefined) {
    throw usage('Say what the site offers: --data FILE, and --variables with the columns that requests may use.');
  }
  const whole = policyWith({
    ...policy,
    data: policy.data,
    variables: policy.variables,
    ...(approval && { approval }),
    ...(publishDictionary && { publishDictionary }),
  });
  const { faults } = await surveyColumns(whole.data, whole.variables, readingOf(whole));
  const absent = [...faults.values()].filter(({ code }) => code === 'unknown-column');
  if (absent.length > 0) {
    const remedy = `The site has not joined. Where the file has a name of its own, map it under \`columns\` in ${site.policyFile}.`;
    throw new InputErrors([...absent, new InputError('unknown-column', remedy)]);
  }
  // A plan may yet declare the code that makes such a column readable.
  for (const { message } of faults.values()) tell(`Warning: ${message}`);
  return data || names || approval || publishDictionary ? whole : undefined;
}

function makeFolder(site: SiteFolder): void {
  try {
    mkdirSync(site.path, { recursive: true, mode: 0o700 });
    accessSync(site.path, constants.W_OK);
  } catch (error) {
    throw usage(`Cannot write in ${site.path} (${(error as NodeJS.ErrnoException).code}). Choose another --folder.`);
  }
}

/** The agent then needs no setting of its own. */
function keepAuthority(site: SiteFolder, path = process.env.TRIBUTARY_CA_FILE): void {
  const extra = process.env.NODE_EXTRA_CA_CERTS;
  if (!path && extra && existsSync(extra)) writePrivateFile(site.authorityFile, readFileSync(extra, 'utf8'));
  if (path) writePrivateFile(site.authorityFile, readAuthority(path));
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
    const again = `To join anew and keep its log and policy, move ${site.file('site.json')} away first.`;
    throw usage(`${site.path} has already joined, as "${site.membership.site}". ${again}`);
  }
  if (membership !== undefined) {
    if (!existsSync(site.key.path))
      throw usage(`No join was begun in ${site.path}. Use the --folder of \`join --out\`.`);
    if (existsSync(pinFile)) coordinatorKey ??= readFileSync(pinFile, 'utf8');
    completeJoin(site, readMembership(membership), { coordinatorKey });
    rmSync(pinFile, { force: true });
  } else {
    if (!code) throw usage("Give the admin's one-time code with --code.");
    if (url !== undefined) checkUrl(url, flags.allowHttp);
    const policy = await policyFrom(site, flags);
    const passphrase = flags.encryptKey ? await choosePassphrase(givenPassphrase()) : undefined;
    makeFolder(site);
    keepAuthority(site, flags.ca);
    if (url === undefined) {
      if (coordinatorKey !== undefined) writePrivateFile(pinFile, coordinatorKey);
      writeMessage(prepareJoin(site, code, policy, passphrase), out);
      return tell(`Send ${out} to the admin. With the answer, run \`tributary site join --membership FILE\`.`);
    }
    await joinSite({ folder: site.path, url, code, policy, passphrase, coordinatorKey });
  }
  const joined = site.membership;
  tell(
    [
      `Joined as "${oneLine(joined.site)}". The private key stays in ${site.key.path}.`,
      `Site key:        ${site.key.publicKey}`,
      `Coordinator key: ${joined.coordinator.publicKey}${coordinatorKey ? '' : '  (confirm this with the admin)'}`,
      `Read ${site.policyFile}, then run \`tributary site ${joined.link && !site.enrolment.url ? 'move URL' : joined.link || joined.queue ? 'start' : 'answer FILE'}\`.`,
    ].join('\n'),
  );
}

export async function move(
  given: string | undefined,
  flags: Pick<JoinFlags, 'folder' | 'ca' | 'allowHttp'>,
): Promise<void> {
  const site = new SiteFolder(flags.folder);
  const { url: known, membership } = site.enrolment;
  const url = given ?? known;
  if (url === undefined) throw usage("Give the coordinator's URL.");
  checkUrl(url, flags.allowHttp || url === known);
  // A consortium's authority mostly signed both of its servers.
  if (membership.queue?.ca && !existsSync(site.authorityFile))
    writePrivateFile(site.authorityFile, membership.queue.ca);
  keepAuthority(site, flags.ca);
  await moveSite(site, url);
  tell(`"${oneLine(membership.site)}" now needs only ${url}. A running agent follows within seconds.`);
}

export async function encryptKey({ folder, remove }: { folder: string; remove?: boolean }): Promise<void> {
  const { key } = new SiteFolder(folder);
  const keys = key.read();
  const variable = key.isEncrypted ? `${PASSPHRASE}_NEW` : PASSPHRASE;
  const given = key.isEncrypted ? process.env[variable] : givenPassphrase();
  key.write(keys, remove ? undefined : await choosePassphrase(given, variable));
  tell(
    remove
      ? 'The key is in the clear.'
      : `The key is encrypted. Restart the agent, which needs ${PASSPHRASE}, ${PASSPHRASE}_FILE or a terminal.`,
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
