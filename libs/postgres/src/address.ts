// A database's URL and the PG* variables, read as libpq reads them. Where the two differ, this is the stricter.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { checkServerIdentity, rootCertificates, type ConnectionOptions, type SecureVersion } from 'node:tls';
import { InputError } from '#common';
import { isThisMachine, systemAuthorities } from '#network';

/** Each parameter that bears on security, with its variable. The driver is shown none of them. */
const VARIABLES = {
  hostaddr: 'PGHOSTADDR',
  sslmode: 'PGSSLMODE',
  sslrootcert: 'PGSSLROOTCERT',
  sslcrl: 'PGSSLCRL',
  sslcrldir: 'PGSSLCRLDIR',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslcertmode: 'PGSSLCERTMODE',
  sslnegotiation: 'PGSSLNEGOTIATION',
  ssl_min_protocol_version: 'PGSSLMINPROTOCOLVERSION',
  ssl_max_protocol_version: 'PGSSLMAXPROTOCOLVERSION',
  channel_binding: 'PGCHANNELBINDING',
  require_auth: 'PGREQUIREAUTH',
  gssencmode: 'PGGSSENCMODE',
  requirepeer: 'PGREQUIREPEER',
  requiressl: 'PGREQUIRESSL',
  sslpassword: '',
  service: '',
  ssl: '',
  uselibpqcompat: '',
};
type Key = keyof typeof VARIABLES;

const MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;
type Mode = (typeof MODES)[number];
const METHODS = ['none', 'password', 'md5', 'scram-sha-256', 'gss', 'sspi', 'oauth'];

export interface Address {
  /** For the driver. */
  connectionString: string;
  /** The name that the server's certificate should hold. */
  host: string;
  /** Its traffic never leaves this machine. */
  isLocal: boolean;
  /** `allow` has become `prefer`, and `require` with an authority `verify-ca`. */
  mode: Exclude<Mode, 'allow'>;
  ssl: ConnectionOptions | false;
  sslnegotiation: 'postgres' | 'direct';
  channelBinding: 'disable' | 'prefer' | 'require';
  /** The ways of signing in that the server may ask for. */
  methods: string[];
}

function refuse(fault: string): never {
  throw new InputError('invalid-config', `The database's address cannot be used: ${fault}.`);
}

/** The URL with any `?host=` and `?port=` in their usual places, so that `URL` can read it. */
export function withPlainHost(url: string): string {
  const placed = url.replace(/^(postgres(?:ql)?:\/\/(?:[^/?]*@)?)(?=(?::\d+)?(?:[/?]|$))/, '$1unnamed.invalid');
  if (!/^postgres(ql)?:/.test(url) || !URL.canParse(placed)) return url;
  const parsed = new URL(placed);
  const { host, port } = Object.fromEntries(parsed.searchParams);
  if (placed === url && !host && !port) return url;
  const named = host || (placed === url ? undefined : process.env.PGHOST || 'localhost');
  if (named) parsed.hostname = /^[\da-f]*:[\da-f:.]*$/i.test(named) ? `[${named}]` : encodeURIComponent(named);
  if (/^\d+$/.test(port)) parsed.port = port;
  parsed.searchParams.delete('host');
  if (parsed.port === port) parsed.searchParams.delete('port');
  return parsed.href;
}

/** For a server of our own on loopback, to which variables that are meant for other databases must not apply. */
export const withoutTls = (url: string): string =>
  `${url}?sslmode=disable&sslrootcert=&sslnegotiation=&channel_binding=&require_auth=&gssencmode=&hostaddr=`;

class Settings {
  constructor(
    readonly inUrl: Record<string, string | undefined>,
    readonly authority?: string,
  ) {}

  text(key: Key): string | undefined {
    return (this.inUrl[key] ?? process.env[VARIABLES[key]]) || undefined;
  }

  choice<Value extends string>(key: Key, values: readonly Value[]): Value | undefined {
    const value = this.text(key) as Value | undefined;
    if (value === undefined || values.includes(value)) return value;
    return refuse(`${key}${this.inUrl[key] ? '' : ` (${VARIABLES[key]})`} must be one of ${values.join(', ')}`);
  }

  /** libpq passes over a named file that is missing, and so over the check that it was meant for. */
  file(key: Key, usual: string): string | undefined {
    const path = this.text(key) ?? [join(homedir(), '.postgresql', usual)].find(existsSync);
    return path && readNamed(key, path, () => readFileSync(path, 'utf8'));
  }
}

function readNamed<Content>(key: Key, path: string, read: () => Content): Content {
  try {
    return read();
  } catch (error) {
    return refuse(`${key} names ${path}, which cannot be read (${(error as NodeJS.ErrnoException).code})`);
  }
}

function modeOf(settings: Settings): Mode {
  const { inUrl } = settings;
  // `ssl` and `no-verify` are the driver's own words. With them, or with a file and no mode, it checks in full.
  const byDriver = {
    true: 'verify-full',
    1: 'verify-full',
    0: 'disable',
    false: 'disable',
    'no-verify': 'require',
  } as const;
  const ssl = settings.choice('ssl', Object.keys(byDriver) as `${keyof typeof byDriver}`[]);
  if (ssl && !inUrl.sslmode) return byDriver[ssl];
  if (settings.text('sslmode') === 'no-verify') return 'require';
  const isImplied =
    settings.authority || inUrl.sslrootcert || inUrl.sslcert || settings.text('sslrootcert') === 'system';
  return (
    settings.choice('sslmode', MODES) ??
    (isImplied ? 'verify-full' : settings.text('requiressl') === '1' ? 'require' : 'prefer')
  );
}

function revocations(settings: Settings): string[] {
  const folder = settings.text('sslcrldir');
  const inFolder = (path: string): string[] =>
    readdirSync(path).flatMap((name) => (/\.r\d+$/.test(name) ? [readFileSync(join(path, name), 'utf8')] : []));
  const texts = [
    settings.file('sslcrl', 'root.crl'),
    ...(folder ? readNamed('sslcrldir', folder, () => inFolder(folder)) : []),
  ];
  // Node reads only the first list in a text.
  const lists = texts.join('\n').match(/-----BEGIN X509 CRL-----[^-]+-----END X509 CRL-----/g) ?? [];
  if (lists.length === 0 && (folder || settings.text('sslcrl'))) refuse('sslcrl or sslcrldir holds no list in PEM');
  return lists;
}

function tlsOptions(settings: Settings, mode: Mode, host: string): ConnectionOptions {
  const isSystem = settings.text('sslrootcert') === 'system';
  if (isSystem && mode !== 'verify-full') refuse('sslrootcert=system needs sslmode=verify-full');
  const root = isSystem
    ? undefined
    : (!settings.inUrl.sslrootcert && settings.authority) || settings.file('sslrootcert', 'root.crt');
  if (root === '') refuse('the file in sslrootcert is empty');
  if (mode === 'verify-ca' && !root) refuse("sslmode=verify-ca needs the authority's file as sslrootcert");
  const system = !root && mode === 'verify-full' ? systemAuthorities() : undefined;
  const cert =
    settings.choice('sslcertmode', ['allow', 'disable']) === 'disable'
      ? undefined
      : settings.file('sslcert', 'postgresql.crt');
  const versions: SecureVersion[] = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'];
  const crl = revocations(settings);
  return {
    ca: root ?? (system && [...rootCertificates, ...system]),
    rejectUnauthorized: root !== undefined || mode === 'verify-full',
    checkServerIdentity: (_, certificate) =>
      mode === 'verify-full' ? checkServerIdentity(host, certificate) : undefined,
    ...(crl.length > 0 && { crl }),
    ...(cert && { cert, key: settings.file('sslkey', 'postgresql.key'), passphrase: settings.text('sslpassword') }),
    minVersion: settings.choice('ssl_min_protocol_version', versions) ?? 'TLSv1.2',
    maxVersion: settings.choice('ssl_max_protocol_version', versions),
  };
}

function methodsOf(settings: Settings): string[] {
  const listed = settings.text('require_auth')?.split(',') ?? METHODS;
  const isNegated = listed[0].startsWith('!');
  const named = listed.map((method) => method.replace(/^!/, ''));
  if (named.some((method, k) => !METHODS.includes(method) || listed[k].startsWith('!') !== isNegated)) {
    refuse(`require_auth must list some of ${METHODS.join(', ')}, either all with a ! or none`);
  }
  return METHODS.filter((method) => named.includes(method) !== isNegated);
}

export function readAddress(given: string, authority?: string): Address {
  if (!URL.canParse(withPlainHost(given))) refuse('it must look like postgres://user:password@host/database');
  const url = new URL(withPlainHost(given));
  const settings = new Settings(Object.fromEntries(url.searchParams), authority);
  for (const key of Object.keys(VARIABLES)) url.searchParams.delete(key);
  const host = decodeURIComponent(url.hostname).replace(/^\[(.*)\]$/, '$1');
  const dialled = settings.text('hostaddr') ?? host;
  if (dialled.includes(',')) refuse('it must name one host');
  if (dialled !== host) url.searchParams.set('host', dialled);
  const isSocket = dialled.startsWith('/');
  if (settings.text('service')) refuse('service files are not read, so write their settings in it');
  if (isSocket && settings.text('requirepeer')) refuse('requirepeer cannot be checked');
  if (!isSocket) settings.choice('gssencmode', ['disable', 'prefer']);

  const asked = modeOf(settings);
  const ssl = asked !== 'disable' && !isSocket && tlsOptions(settings, asked, host);
  let mode: Address['mode'] = !ssl ? 'disable' : asked === 'allow' ? 'prefer' : asked;
  if (mode === 'require' && ssl && ssl.ca) mode = 'verify-ca';
  const sslnegotiation = (ssl && settings.choice('sslnegotiation', ['postgres', 'direct'] as const)) || 'postgres';
  if (sslnegotiation === 'direct' && mode === 'prefer')
    refuse('sslnegotiation=direct needs sslmode=require or stronger');
  return {
    connectionString: url.href,
    host,
    isLocal: isSocket || (isThisMachine(host) && isThisMachine(dialled)),
    mode,
    ssl,
    sslnegotiation,
    channelBinding: settings.choice('channel_binding', ['disable', 'prefer', 'require'] as const) ?? 'prefer',
    methods: methodsOf(settings),
  };
}
