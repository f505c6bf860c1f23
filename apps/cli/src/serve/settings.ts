export const DEFAULT_PORT = 8470;

export interface Setting {
  /** In the environment, after `TRIBUTARY_`. With `_FILE` added, it names a file that holds the value. */
  name: string;
  flag?: string;
  help: string;
}

/** By their path in the coordinator's configuration. */
export const SETTINGS = {
  databaseUrl: { name: 'DATABASE_URL', flag: '--database <url>', help: "PostgreSQL, as the application's role" },
  ownerDatabaseUrl: {
    name: 'OWNER_DATABASE_URL',
    flag: '--owner-database <url>',
    help: 'PostgreSQL, as the role that migrates',
  },
  signingKeyFile: {
    name: 'SIGNING_KEY_FILE',
    flag: '--signing-key-file <file>',
    help: "the coordinator's key, made at the first start",
  },
  'queue.url': { name: 'REDIS_URL', flag: '--redis <url>', help: 'Redis, which only coordinators need reach' },
  dataFolder: {
    name: 'DATA_FOLDER',
    flag: '--data-folder <folder>',
    help: 'the only place that internal data are read from',
  },
  host: { name: 'HOST', flag: '--host <host>', help: 'the address to listen on (default: 127.0.0.1)' },
  port: { name: 'PORT', flag: '--port <port>', help: `the port to listen on (default: ${DEFAULT_PORT})` },
  logLevel: {
    name: 'LOG_LEVEL',
    flag: '--log-level <level>',
    help: 'debug, info (the default), warn, error or silent',
  },
  'queue.ca': { name: 'REDIS_CA_FILE', help: "the authority that signed Redis's certificate" },
  'siteQueue.url': {
    name: 'SITE_REDIS_URL',
    help: 'Redis as sites that still connect to it reach it, if that differs',
  },
  'tls.cert': { name: 'TLS_CERT_FILE', help: 'serve HTTPS with this certificate' },
  'tls.key': { name: 'TLS_KEY_FILE', help: 'and this key' },
  trustProxy: { name: 'TRUST_PROXY', help: 'addresses of the proxies in front, with commas between them' },
  rateLimit: { name: 'RATE_LIMIT', help: 'requests a minute from one address (default: 1200; 0 for no limit)' },
  siteRateLimit: { name: 'SITE_RATE_LIMIT', help: 'requests a minute from one site (default: 600)' },
  'oidc.issuer': { name: 'OIDC_ISSUER', help: 'the OpenID Connect provider through which people sign in' },
  'oidc.clientId': { name: 'OIDC_CLIENT_ID', help: "the coordinator's id there" },
  'oidc.clientSecret': { name: 'OIDC_CLIENT_SECRET', help: 'and its secret, if it has one' },
  'oidc.publicUrl': { name: 'PUBLIC_URL', help: "the dashboard's address, which is the redirect URI" },
  'oidc.scopes': { name: 'OIDC_SCOPES', help: 'with spaces between them (default: openid email profile)' },
  'oidc.groupsClaim': { name: 'OIDC_GROUPS_CLAIM', help: 'the claim that lists groups (default: groups)' },
  'oidc.admin': {
    name: 'OIDC_ADMIN_GROUPS',
    help: 'groups whose members are admins: with commas between them, or as a JSON list',
  },
  'oidc.analyst': { name: 'OIDC_ANALYST_GROUPS', help: 'the same for analysts' },
  'oidc.auditor': { name: 'OIDC_AUDITOR_GROUPS', help: 'and for auditors' },
  'oidc.sessionHours': { name: 'SESSION_HOURS', help: 'how long a sign-in lasts (default: 8)' },
  'webhooks.url': { name: 'WEBHOOK_URLS', help: 'told when a run ends, with spaces between them' },
  'webhooks.secret': { name: 'WEBHOOK_SECRET', help: 'signs those messages' },
  sweepSeconds: { name: 'SWEEP_SECONDS', help: 'how often to look for lost work (default: 5)' },
  jobLockSeconds: { name: 'JOB_LOCK_SECONDS', help: "how long a dead coordinator's job stays its own (default: 10)" },
} satisfies Record<string, Setting>;

export type SettingPath = keyof typeof SETTINGS;

export const DATABASE_SETTINGS = ['databaseUrl', 'ownerDatabaseUrl'] as const;
