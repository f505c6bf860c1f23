import { existsSync, realpathSync, statSync } from 'node:fs';
import * as z from 'zod';
import { InputError } from '#common';
import { withPlainHost } from '#postgres';
import { queueAddressSchema } from '#protocol';
import { redisDatabase } from '#queue';

const urlOf = (protocol: RegExp, example: string): z.ZodString =>
  z
    .string()
    .overwrite(withPlainHost)
    .refine((url) => URL.canParse(url) && protocol.test(new URL(url).protocol), `must look like ${example}`);

const databaseUrl = urlOf(/^postgres(ql)?:$/, 'postgres://user:password@host/database');
const isFolder = (path: string): boolean => existsSync(path) && statSync(path).isDirectory();

const webhookSchema = z.strictObject({
  url: urlOf(/^https?:$/, 'https://host/path').refine(
    (url) => !URL.canParse(url) || !(new URL(url).username || new URL(url).password),
    'must hold no user name or password',
  ),
  secret: z.string().min(32, 'must have 32 characters or more'),
});

const groups = z.array(z.string().min(1)).default([]);
const oidcSchema = z
  .strictObject({
    issuer: urlOf(/^https?:$/, 'https://login.example.org').refine(
      (url) => !url.startsWith('http:') || /^http:\/\/(localhost|127\.[\d.]+|\[::1\])(:\d+)?(\/|$)/.test(url),
      'must use https, unless it is on this machine',
    ),
    clientId: z.string().min(1),
    clientSecret: z.string().min(1).optional(),
    /** The dashboard's address, to which the provider sends people back. */
    publicUrl: urlOf(/^https?:$/, 'https://tributary.example.org'),
    scopes: z.string().default('openid email profile'),
    groupsClaim: z.string().default('groups'),
    admin: groups,
    analyst: groups,
    auditor: groups,
    sessionHours: z.number().positive().max(168).default(8),
  })
  .refine(({ admin, analyst, auditor }) => admin.length + analyst.length + auditor.length > 0, {
    path: ['analyst'],
    error: 'is required, or the groups of another role: nobody could sign in',
  });

const configSchema = z.strictObject({
  databaseUrl,
  /** The role that migrates, if the application's own may not. */
  ownerDatabaseUrl: databaseUrl.optional(),
  queue: queueAddressSchema.extend({ url: urlOf(/^(rediss?|postgres(ql)?):$/, 'rediss://user:password@host:6379') }),
  /** Redis as those sites reach it that still connect to it. */
  siteQueue: queueAddressSchema.extend({ url: urlOf(/^rediss?:$/, 'rediss://host:6379') }).optional(),

  signingKeyFile: z.string().min(1),
  dataFolder: z
    .string()
    .refine(isFolder, 'must be a folder that exists')
    .transform((path) => realpathSync(path)),
  host: z.string().min(1).default('127.0.0.1'),
  port: z.int().min(0).max(65_535).default(0),
  /** In PEM. */
  tls: z.strictObject({ cert: z.string(), key: z.string() }).optional(),
  /** Addresses or ranges of the proxies whose X-Forwarded-For is believed. */
  trustProxy: z
    .array(z.union([z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()], 'must be an IP address or range'))
    .default([]),
  /** Requests a minute from one address; 0 for no limit. */
  rateLimit: z.int().nonnegative().default(1200),
  /** Requests a minute from one site, while there is a `rateLimit`. */
  siteRateLimit: z.int().positive().default(600),
  oidc: oidcSchema.optional(),
  logLevel: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info'),
  logFile: z.string().min(1).optional(),
  /** For a process that is only a coordinator: what libraries print becomes part of the log. */
  logsConsole: z.boolean().optional(),
  webhooks: z.array(webhookSchema).default([]),
  sweepSeconds: z.number().min(0.1).max(3600).default(5),
  jobLockSeconds: z.number().min(0.5).max(3600).default(10),
});

export type CoordinatorConfig = z.input<typeof configSchema>;
export type Config = z.output<typeof configSchema>;
export const CONFIG = Symbol('Config');

/** Turns a setting's path, such as `queue.url`, into the name by which the user gave it. */
type Naming = (path: string) => string;

/** Reports every problem at once, and never a value: it may hold a password. */
function check<Schema extends z.ZodType>(schema: Schema, input: unknown, nameOf: Naming): z.output<Schema> {
  const parsed = schema.safeParse(input, { error: (issue) => (issue.input === undefined ? 'is required' : undefined) });
  if (parsed.success) return parsed.data;
  const problems = parsed.error.issues.map(
    ({ path, message }) => `${nameOf(path.filter((key) => typeof key === 'string').join('.'))}: ${message}`,
  );
  throw new InputError('invalid-config', [...new Set(problems)].join('\n'));
}

export function checkConfig(input: unknown, nameOf: Naming = (path) => path): Config {
  const config = check(configSchema, input, nameOf);
  const [own, sites] = [config.queue, config.siteQueue].map((one) =>
    one?.url.startsWith('redis') ? redisDatabase(one.url) : undefined,
  );
  if (own !== undefined && !Number.isInteger(own)) {
    throw new InputError('invalid-config', `${nameOf('queue.url')}: only a database's number may follow the port`);
  }
  if (sites === undefined || sites === own) return config;
  throw new InputError(
    'invalid-config',
    `${nameOf('siteQueue.url')}: names Redis database ${sites}, and ${nameOf('queue.url')} ${own === undefined ? 'no Redis' : `database ${own}`}, so sites and coordinator would never meet. Give both the same number.`,
  );
}

/** For a command that needs only these settings. */
export function checkSomeConfig<Key extends keyof Config>(
  keys: readonly Key[],
  input: unknown,
  nameOf: Naming,
): Pick<Config, Key> {
  const shape = Object.fromEntries(keys.map((key) => [key, configSchema.shape[key]]));
  return check(z.object(shape), input, nameOf) as unknown as Pick<Config, Key>;
}
