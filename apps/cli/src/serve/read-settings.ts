import { readFileSync } from 'node:fs';
import { Option } from 'commander';
import { InputError } from '#common';
import { DEFAULT_PORT, SETTINGS, type Setting, type SettingPath } from './settings.js';

export type Flags = Record<string, string | undefined>;

export function settingName(path: string): string {
  if (!Object.hasOwn(SETTINGS, path)) return path;
  const { name, flag }: Setting = SETTINGS[path as SettingPath];
  return `TRIBUTARY_${name}${flag ? ` (${flag.split(' ')[0]})` : ''}`;
}

function readNamedFile(variable: string, path: string): string {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch (error) {
    throw new InputError(
      'invalid-config',
      `${variable}: cannot read ${path} (${(error as NodeJS.ErrnoException).code}).`,
    );
  }
}

/** A flag comes before the environment. An empty variable counts as unset, as compose files leave them. */
export function readSetting(path: SettingPath, flags: Flags): string | undefined {
  const { name, flag }: Setting = SETTINGS[path];
  const variable = `TRIBUTARY_${name}`;
  const file = process.env[`${variable}_FILE`];
  const given = (flag && flags[new Option(flag).attributeName()]) || process.env[variable];
  return given || (file ? readNamedFile(`${variable}_FILE`, file) : undefined);
}

const LDAP_PART = /^\s*(cn|ou|dc|o|c|l|st|uid)\s*=/i;

/** A JSON list, or names between commas. An LDAP name holds commas, so it ends at a semicolon or with its last `DC=`. */
export function groupsIn(text = ''): unknown {
  if (text.trim().startsWith('["')) {
    try {
      return JSON.parse(text);
    } catch {
      return text;
    }
  }
  const hasLdapName = text.split(/[,;\n]/).some((part) => LDAP_PART.test(part));
  return text.split(hasLdapName ? /(?<!\\);|\n/ : '\n').flatMap((list) => {
    const names: string[][] = [];
    let before: string | undefined;
    for (const part of list.split(/(?<!\\),/)) {
      const kind = LDAP_PART.exec(part)?.[1].toLowerCase();
      if (kind && before && (before !== 'dc' || kind === 'dc')) names.at(-1)?.push(part);
      else names.push([part]);
      before = kind;
    }
    return names.map((parts) => parts.join().trim()).filter(Boolean);
  });
}

/** The coordinator's configuration, not yet checked. */
export function readSettings(flags: Flags): object {
  const text = (path: SettingPath): string | undefined => readSetting(path, flags);
  const number = (path: SettingPath): number | string | undefined => {
    const value = text(path);
    return value !== undefined && /^-?[\d.]+$/.test(value) ? Number(value) : value;
  };
  const content = (path: SettingPath): string | undefined => {
    const file = text(path);
    return file && readNamedFile(settingName(path), file);
  };
  const [ca, siteUrl, cert, key] = [
    content('queue.ca'),
    text('siteQueue.url'),
    content('tls.cert'),
    content('tls.key'),
  ];
  return {
    databaseUrl: text('databaseUrl'),
    ownerDatabaseUrl: text('ownerDatabaseUrl'),
    signingKeyFile: text('signingKeyFile'),
    queue: { url: text('queue.url'), ca },
    siteQueue: siteUrl && { url: siteUrl, ca },
    dataFolder: text('dataFolder'),
    host: text('host'),
    port: number('port') ?? DEFAULT_PORT,
    tls: (cert ?? key) === undefined ? undefined : { cert, key },
    trustProxy: text('trustProxy')?.split(/[\s,]+/),
    rateLimit: number('rateLimit'),
    siteRateLimit: number('siteRateLimit'),
    oidc: (text('oidc.issuer') ?? text('oidc.clientId')) && {
      issuer: text('oidc.issuer'),
      clientId: text('oidc.clientId'),
      clientSecret: text('oidc.clientSecret'),
      publicUrl: text('oidc.publicUrl'),
      scopes: text('oidc.scopes'),
      groupsClaim: text('oidc.groupsClaim'),
      ...Object.fromEntries(
        (['admin', 'analyst', 'auditor'] as const).map((role) => [role, groupsIn(text(`oidc.${role}`))]),
      ),
      sessionHours: number('oidc.sessionHours'),
    },
    logLevel: text('logLevel'),
    webhooks: text('webhooks.url')
      ?.trim()
      .split(/\s+|,\s*(?=https?:)/)
      .map((url) => ({ url, secret: text('webhooks.secret') })),
    sweepSeconds: number('sweepSeconds'),
    jobLockSeconds: number('jobLockSeconds'),
  };
}
