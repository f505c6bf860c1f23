// Databases and queue servers as institutions set them up.
import { spawn } from 'node:child_process';
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { expect, it, onTestFinished } from 'vitest';
import { createClient } from '#api';
import { configFor, deploy, refusal, start, useServers } from '../api/support/deployment.js';
import { eventually } from '../api/support/eventually.js';
import { settingsFor, spawnCoordinator } from '../api/support/processes.js';
import { scratchFolder } from '../support/cli.js';
import { describeWith } from '../support/requirements.js';
import { freePort, query, startRedis } from '../servers/servers.js';

const outcome = (config) =>
  start(config).then(
    () => 'started',
    ({ code, message }) => `${code}: ${message}`,
  );

async function expectRun({ admin, sites, startRun }) {
  const id = await startRun();
  await sites[0].answer(id);
  expect((await admin.waitForRun(id)).status).toBe('succeeded');
}

async function startPgBouncer(databaseUrl, mode) {
  const [folder, port, target] = [scratchFolder(), await freePort(), new URL(databaseUrl)];
  chmodSync(folder, 0o755);
  writeFileSync(join(folder, 'users'), `"${target.username}" "${target.password}"\n`);
  const settings = {
    listen_addr: '127.0.0.1',
    listen_port: port,
    unix_socket_dir: '',
    auth_type: 'scram-sha-256',
    auth_file: join(folder, 'users'),
    pool_mode: mode,
    default_pool_size: 40,
  };
  const lines = Object.entries(settings).map((pair) => pair.join(' = '));
  writeFileSync(
    join(folder, 'ini'),
    ['[databases]', `* = host=127.0.0.1 port=${target.port}`, '[pgbouncer]', ...lines].join('\n'),
  );
  const user = process.getuid?.() === 0 ? ['-u', 'nobody'] : [];
  const bouncer = spawn('pgbouncer', [...user, join(folder, 'ini')], { stdio: 'ignore' });
  onTestFinished(() => void bouncer.kill('SIGKILL'));
  const url = Object.assign(target, { port: String(port) }).href;
  await eventually(() => query(url, 'SELECT 1'));
  return url;
}

describeWith(['pgbouncer'], 'PostgreSQL', () => {
  const servers = useServers({ ownPostgres: true });
  const deployAt = (url) => deploy(servers, { sites: ['north'], databaseUrl: url, queue: { url } });

  it('with other defaults gives the same times, and an expired token stays expired', async () => {
    const url = await servers.postgres.createDatabase();
    for (const setting of [
      `DateStyle = 'SQL, DMY'`,
      `TimeZone = 'Asia/Kolkata'`,
      `bytea_output = escape`,
      `extra_float_digits = -3`,
      `default_transaction_isolation = serializable`,
      `standard_conforming_strings = off`,
    ]) {
      await query(url, `ALTER DATABASE ${new URL(url).pathname.slice(1)} SET ${setting}`);
    }
    const world = await deployAt(url);
    await expectRun(world);
    const { token, expiresAt } = await world.admin.createToken({ name: 'brief', role: 'admin', expiresInDays: 1 });
    const listed = (await world.admin.listTokens()).find(({ name }) => name === 'brief');
    expect(listed.expiresAt).toBe(expiresAt);
    const holder = createClient({ url: world.url, token });
    expect(await refusal(holder.whoAmI())).toBe('accepted');
    await world.sql(`UPDATE tokens SET expires_at = now() - interval '1 second' WHERE name = 'brief'`);
    expect(await refusal(holder.whoAmI())).toBe('401 invalid-token');
  });

  it.each(['options=-c%20search_path%3Dpublic', 'sslmode=prefer', 'sslmode=allow'])(
    'works with ?%s',
    async (option) => {
      await expectRun(await deployAt(`${await servers.postgres.createDatabase()}?${option}`));
    },
  );

  it('is not spoken to in the clear under sslmode=require', async () => {
    const config = await configFor(servers);
    expect(await outcome({ ...config, databaseUrl: `${config.databaseUrl}?sslmode=require` })).toMatch(
      /^database-unreachable.*SSL/,
    );
  });

  it('works behind PgBouncer in session mode', async () => {
    await expectRun(await deployAt(await startPgBouncer(await servers.postgres.createDatabase(), 'session')));
  });

  it('is refused behind PgBouncer in transaction mode', async () => {
    const url = await startPgBouncer(await servers.postgres.createDatabase(), 'transaction');
    expect(await outcome(await configFor(servers, { databaseUrl: url, queue: { url } }))).toMatch(/session/);
  });

  it('is refused in LATIN1, or read-only, with the remedy', async () => {
    const { url } = servers.postgres;
    await query(url, `CREATE DATABASE latin ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0`);
    const config = await configFor(servers);
    expect(await outcome({ ...config, databaseUrl: url.replace(/postgres$/, 'latin') })).toMatch(
      /^database-unfit.*LATIN1.*UTF8/,
    );
    await query(
      url,
      `ALTER DATABASE ${new URL(config.databaseUrl).pathname.slice(1)} SET default_transaction_read_only = on`,
    );
    expect(await outcome(config)).toMatch(/^database-unfit.*read-only/);
  });
});

describeWith(['redis-server'], 'Redis', () => {
  const servers = useServers({ redis: true });

  async function redisWith(settings) {
    const redis = await startRedis({ settings });
    onTestFinished(redis.stop);
    return { ...servers, redis };
  }

  it('is refused in cluster mode', async () => {
    const cluster = await redisWith({ 'cluster-enabled': 'yes', 'cluster-port': await freePort() });
    expect(await outcome(await configFor(cluster))).toMatch(/^queue-unfit.*cluster mode/);
  });

  it('needs ACL SETUSER only once a site connects to it', async () => {
    const owner = new Redis(servers.redis.url);
    onTestFinished(() => owner.disconnect());
    await owner.call('ACL', ...'SETUSER managed on >secret ~* &* +@all -acl|setuser'.split(' '));
    const queue = { url: servers.redis.url.replace(/default:\w+/, 'managed:secret') };
    expect(await outcome(await configFor(servers, { queue }))).toBe('started');
    const { config } = await deploy(servers, { sites: ['north'] });
    expect(await outcome({ ...config, queue })).toMatch(/^queue-forbidden.*"north"/);
  });

  it('must have the same database in both of its addresses, and one that exists', async () => {
    const at = (number) => ({ url: `${servers.redis.url}${number}` });
    const config = await configFor(servers);
    expect(await outcome({ ...config, queue: at('/3'), siteQueue: at('') })).toMatch(
      /^invalid-config.*database 0.*database 3/,
    );
    expect(await outcome({ ...config, queue: at('/99') })).toMatch(/^queue-unfit/);
    await expectRun(
      await deploy(servers, {
        sites: ['north'],
        queue: at('/3'),
        siteQueue: { url: `redis://${new URL(servers.redis.url).host}/3` },
      }),
    );
  });

  it('that evicts keys is warned of in a line of JSON', async () => {
    const coordinator = await spawnCoordinator(
      settingsFor(await configFor(await redisWith({ 'maxmemory-policy': 'allkeys-lru' }))),
    );
    onTestFinished(() => coordinator.kill());
    await eventually(() => /Eviction policy/.test(coordinator.output()));
    const lines = coordinator
      .output()
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(lines.find(({ msg }) => msg.includes('Eviction')).level).toBe('warn');
  });
});
