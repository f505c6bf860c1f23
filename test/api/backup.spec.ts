import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it, onTestFinished } from 'vitest';
import { auditClient, createClient } from '#api';
import { verifyBundle } from '#audit';
import { joinSite, startAgent } from '#site-agent';
import { CLI, ROOT, scratchFolder, tributary } from '../support/cli.js';
import { describeIf, findProgram } from '../support/requirements.js';
import { freePort, query, startRedis } from '../servers/servers.js';
import { configFor, start } from './support/deployment.js';
import { eventually } from './support/eventually.js';
import { settingsFor } from './support/processes.js';
import { exampleData, planFor, VARIABLES } from './support/study.js';

const run = promisify(execFile);

/** The embedded PostgreSQL has no pg_dump, so this takes the server and its tools from Debian's package. */
const DEBIAN = '/usr/lib/postgresql';
const BIN = (existsSync(DEBIAN) ? readdirSync(DEBIAN) : [])
  .map((version) => join(DEBIAN, version, 'bin'))
  .find((folder) => existsSync(join(folder, 'initdb')));

async function startSystemPostgres() {
  const folder = scratchFolder();
  chmodSync(folder, 0o777);
  const [port, data] = [await freePort(), join(folder, 'data')];
  const options = { cwd: folder, ...(process.getuid() === 0 && { uid: 65_534, gid: 65_534 }) };
  await run(
    join(BIN, 'initdb'),
    ['-D', data, '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--locale=C', '-N'],
    options,
  );
  const settings = ['-D', data, '-h', '127.0.0.1', '-p', String(port), '-k', '', '-F'];
  const server = spawn(join(BIN, 'postgres'), settings, { ...options, stdio: 'ignore' });
  const exited = once(server, 'exit');
  onTestFinished(() => (server.kill('SIGQUIT'), exited));
  const urlOf = (role, database = 'tributary') => `postgres://${role}@127.0.0.1:${port}/${database}`;
  await eventually(() => query(urlOf('postgres', 'postgres'), 'SELECT 1'));
  return urlOf;
}

/** The shell commands under a heading of the operator's page. */
function documented(heading) {
  const page = readFileSync(join(ROOT, 'docs/operator.md'), 'utf8');
  return /```sh\n(.*?)```/s.exec(page.slice(page.indexOf(`\n## ${heading}\n`)))[1];
}

describeIf(BIN && findProgram('redis-server'), "Debian's postgresql and redis-server", 'backup and restore', () => {
  it("work as the operator's page gives them, with a restricted role", async () => {
    const [urlOf, redis] = await Promise.all([startSystemPostgres(), startRedis()]);
    onTestFinished(() => redis.stop());
    const folder = scratchFolder();
    const config = await configFor(
      { postgres: { createDatabase: () => urlOf('tributary_app') }, redis },
      { sweepSeconds: 0.2, port: await freePort() },
    );
    mkdirSync(join(folder, 'bin'));
    writeFileSync(join(folder, 'bin/tributary'), '#!/bin/sh\nexec "$NODE" "$CLI" "$@"\n', { mode: 0o755 });
    const env = {
      ...settingsFor(config, { TRIBUTARY_OWNER_DATABASE_URL: urlOf('tributary_owner') }),
      ...{ PATH: `${folder}/bin:${BIN}:${process.env.PATH}`, NODE: process.execPath, CLI },
    };
    const shell = (script) => run('sh', ['-ec', script], { cwd: folder, env });
    const superuser = (...args) =>
      run(join(BIN, 'psql'), [urlOf('postgres', 'postgres'), '-v', 'ON_ERROR_STOP=1', ...args]);
    const makeRolesAndDatabase = () => superuser('-f', join(ROOT, 'infra/postgres/roles.sql'));

    await makeRolesAndDatabase();
    await expect(start(config)).rejects.toThrow('Run "tributary migrate"');
    let coordinator = await start({ ...config, ownerDatabaseUrl: urlOf('tributary_owner') });
    const token = await coordinator.issueToken('root', 'admin');
    let admin = createClient({ url: coordinator.url, token });
    await admin.registerDataset({ name: 'cohort', file: 'internal.csv' });
    const { code } = await admin.inviteSite({ name: 'north' });
    const policy = { data: exampleData('north'), variables: VARIABLES, blur: 0 };
    const site = await joinSite({ folder: join(folder, 'north'), url: coordinator.url, code, policy });
    let agent = startAgent(site.path);
    onTestFinished(() => agent.close());
    await admin.submitPlan({ plan: planFor(['north']) });
    const runToEnd = async () => admin.waitForRun((await admin.startRun({ plan: 'relapse' })).id);
    const kept = await runToEnd();
    const { result } = await admin.getResult(kept.id);
    const schedule = await admin.createSchedule({ plan: 'relapse', cron: '0 0 29 2 *' });
    await agent.close();
    const open = await admin.startRun({ plan: 'relapse' });

    await shell(documented('Back up'));

    async function loseAllAndRestore() {
      await coordinator.close();
      await superuser('-c', 'DROP DATABASE tributary WITH (FORCE)', '-c', 'DROP ROLE tributary_app, tributary_owner');
      rmSync(config.signingKeyFile);
      await makeRolesAndDatabase();
      await redis.restart();
      await shell(documented('Restore'));
      coordinator = await start(config);
      admin = createClient({ url: coordinator.url, token });
    }
    await loseAllAndRestore();
    agent = startAgent(site.path);

    expect((await admin.getResult(kept.id)).result).toEqual(result);
    expect(await admin.listSchedules()).toEqual([schedule]);
    expect((await admin.waitForRun(open.id)).status).toBe('succeeded');
    expect((await admin.getResult(open.id)).result).toEqual(result);
    const audit = auditClient(admin.connection);
    expect(await audit.inspect()).toMatchObject({ ok: true });
    expect(await verifyBundle(await audit.bundle(kept.id), { key: coordinator.publicKey })).toMatchObject({ ok: true });
    for (const table of ['audit_entries', 'results', 'requests', 'plan_versions', 'runs']) {
      await expect(query(config.databaseUrl, `DELETE FROM ${table}`)).rejects.toThrow('permission denied');
    }
    await expect(query(config.databaseUrl, `UPDATE results SET result = '{}'`)).rejects.toThrow('permission denied');
    expect(readFileSync(config.logFile, 'utf8')).not.toMatch(/owns the audit log|permission denied/);

    // The site now sees entries that the backup lacks, so after another restore its steward must agree to go back.
    await runToEnd();
    await loseAllAndRestore();
    expect((await runToEnd()).studies).toMatchObject([{ status: 'refused', code: 'log-rewritten' }]);
    expect((await tributary(['site', 'reset-log', '--folder', site.path])).status).toBe(0);
    expect((await runToEnd()).status).toBe('succeeded');
  });
});
