import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { Broker } from '#queue';
import { VARIABLES } from '../pipeline/consortium.js';
import { json, MODELS, writePlan, writeStudy } from '../pipeline/support.js';
import { describeWith } from '../support/requirements.js';
import { query } from '../servers/servers.js';
import { INFRA, prepareMachine, releaseExactly, relocate } from './machine.js';

async function finished(command) {
  expect(await command.closed, command.stderr).toBe(0);
  return command.stdout.trim();
}

function folderAt(...path) {
  mkdirSync(join(...path), { recursive: true });
  return join(...path);
}

/** A service of compose.yaml as a plain process, which finds only the secrets and volumes that the file gives it. */
function composeService(machine, name) {
  const compose = parse(readFileSync(join(INFRA, 'compose.yaml'), 'utf8'), { merge: true });
  const { command, environment = {}, secrets, volumes = [] } = compose.services[name];
  const mounts = { '/run/secrets': folderAt(machine.folder, name, 'secrets') };
  for (const secret of secrets)
    copyFileSync(join(machine.folder, compose.secrets[secret].file), join(mounts['/run/secrets'], secret));
  for (const [source, target] of volumes.map((volume) => volume.split(':')))
    mounts[target] = folderAt(machine.folder, 'volumes', source);
  const local = (value) =>
    relocate(value, mounts)
      .replace('0.0.0.0', '127.0.0.1')

      .replace(/\b8470$/, machine.port);
  const env = Object.fromEntries(Object.entries(environment).map(([key, value]) => [key, local(value)]));
  return { mounts, env, start: (args = command, more = {}) => machine.start(args, { ...env, ...more }) };
}

/** A systemd unit as a plain process, with its credentials, environment and command. */
function unit(machine, file, instance = '') {
  const text = readFileSync(join(INFRA, 'systemd', file), 'utf8').replaceAll('%i', instance);
  const values = (key) => [...text.matchAll(new RegExp(`^${key}=(.*)$`, 'gm'))].map(([, value]) => value);
  const mounts = {
    '%d': folderAt(machine.folder, file),
    '%S': folderAt(machine.folder, 'state'),
    '/etc/tributary/secrets': machine.secrets,
    '/srv/tributary': machine.folder,
  };
  for (const [name, source] of values('LoadCredential').map((value) => value.split(':'))) {
    copyFileSync(relocate(source, mounts), join(mounts['%d'], name));
  }
  for (const state of values('StateDirectory')) folderAt(mounts['%S'], state);
  const env = Object.fromEntries(values('Environment').map((value) => relocate(value, mounts).split('=')));
  const command = /^\/usr\/bin\/env tributary (.*)$/.exec(values('ExecStart')[0])[1].split(' ');
  return { env, start: (args = command, more = {}) => machine.start(args, { ...env, ...more }) };
}

/** The steps of docs/deployment.md, from a running coordinator to a result. */
async function analyse(machine, coordinator, sites) {
  const url = `https://localhost:${machine.port}`;
  const trust = { NODE_EXTRA_CA_CERTS: join(machine.secrets, 'ca.crt') };
  const token = await finished(coordinator.start(['admin-token']));
  const admin = (...args) => finished(machine.start(args, { ...trust, TRIBUTARY_URL: url, TRIBUTARY_TOKEN: token }));
  const names = Object.keys(sites);
  await Promise.all(
    names.map(async (name) => {
      const { code } = JSON.parse(await admin('sites', 'invite', name, '--json'));
      const offer = ['--data', `${name}.csv`, '--variables', VARIABLES.join()];
      await finished(sites[name].start(['site', 'join', url, '--code', code, ...offer], trust));
      releaseExactly(sites[name].env.TRIBUTARY_SITE_FOLDER);
      await sites[name].start().says(/Connected to https:/);
    }),
  );
  const expected = await json([
    'fit',
    writePlan(machine.folder, { studies: names.map((name) => ({ name, data: `${name}.csv`, models: MODELS })) }),
  ]);
  await admin('datasets', 'add', 'internal', 'internal.csv');
  await admin(
    'plans',
    'submit',
    writePlan(machine.folder, {
      data: 'internal',
      studies: names.map((name) => ({ name, site: name, models: MODELS })),
    }),
  );
  return async () =>
    expect(JSON.parse(await admin('runs', 'start', 'complications', '--wait', '--json'))).toEqual(expected);
}

describeWith(['redis-server', 'openssl', 'psql'], 'the files in infra/, with plain processes', () => {
  it('make the deployment of compose.yaml', async () => {
    const machine = await prepareMachine();
    const [redis, migrate, coordinator, north, south] = ['redis', 'migrate', 'coordinator', 'north', 'south'].map(
      (name) => composeService(machine, name),
    );
    writeStudy(machine.folder);
    copyFileSync(join(machine.folder, 'internal.csv'), join(coordinator.mounts['/data'], 'internal.csv'));
    const server = await machine.startRedis(redis.mounts['/run/secrets']);
    await finished(migrate.start());
    const serving = coordinator.start();
    await serving.says(/"listening"/);
    const runAndCompare = await analyse(machine, coordinator, { north, south });

    await server.kill();
    await machine.startRedis(redis.mounts['/run/secrets']);
    await runAndCompare();
    expect(serving.stderr).not.toMatch(/NOPERM|owns the audit log/);

    const stranger = new Broker({ url: `rediss://127.0.0.1:${machine.redisPort}`, ca: machine.secret('ca.crt') });
    onTestFinished(() => stranger.close());
    await expect(stranger.ready(2000)).rejects.toThrow(/NOAUTH/);
    await expect(query(machine.secret('database-url'), 'DELETE FROM audit_entries')).rejects.toThrow(
      /permission denied/,
    );
    const anyone = `SELECT has_database_privilege('public', 'tributary', 'CONNECT') AS may`;
    expect(await query(machine.secret('database-url'), anyone)).toEqual([{ may: false }]);
  }, 300_000);

  it('make the deployment of the systemd units', async () => {
    const machine = await prepareMachine();
    writeStudy(machine.folder);
    await machine.startRedis(machine.secrets);
    // The port is still free at any other address, so Redis does not listen on all of them.
    const beside = createServer();
    await once(beside.listen(machine.redisPort, '127.0.0.2'), 'listening');
    beside.close();
    await finished(unit(machine, 'tributary-migrate.service').start());
    const coordinator = unit(machine, 'tributary-coordinator.service');
    const serving = coordinator.start(undefined, { TRIBUTARY_PORT: String(machine.port) });
    await serving.says(/"listening"/);
    const runAndCompare = await analyse(machine, coordinator, {
      north: unit(machine, 'tributary-site@.service', 'north'),
    });
    await runAndCompare();
    process.kill(serving.pid, 'SIGTERM');
    expect(await serving.closed).toBe(0);
  }, 300_000);
});

describeWith(['systemd-analyze'], 'the systemd units', () => {
  it("pass systemd's own check", () => {
    const files = readdirSync(join(INFRA, 'systemd')).map((file) => join(INFRA, 'systemd', file));
    const { status, stderr } = spawnSync('systemd-analyze', ['verify', ...files], { encoding: 'utf8' });
    expect([status, stderr.split('\n').filter((line) => line.includes('tributary'))]).toEqual([0, []]);
  });
});
