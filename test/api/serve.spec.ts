import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { get } from 'node:https';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { createClient } from '#api';
import { generateKeyPair } from '#protocol';
import { gateOnTable } from '../faults/gates.js';
import { scratchFolder, tributary } from '../support/cli.js';
import { describeWithRedis, makeCertificate, query } from '../servers/servers.js';
import { configFor, deploy, start, useServers } from './support/deployment.js';
import { eventually } from './support/eventually.js';
import { settingsFor, spawnCoordinator } from './support/processes.js';
import { planFor } from './support/study.js';

async function serve(settings) {
  const coordinator = await spawnCoordinator(settings);
  onTestFinished(() => coordinator.kill());
  return coordinator;
}

describeWithRedis('tributary serve', () => {
  const servers = useServers({ redis: true });

  it('names every faulty setting at once, and no secret', async () => {
    const env = {
      TRIBUTARY_DATABASE_URL: 'mysql://user:hunter2@127.0.0.1/db',
      TRIBUTARY_DATA_FOLDER: join(import.meta.filename, 'absent'),
      TRIBUTARY_WEBHOOK_URLS: 'file:///hook',
      TRIBUTARY_WEBHOOK_SECRET: 'hunter2',
    };
    const { status, stderr } = await tributary(['serve', '--port', 'http'], { env });
    expect(status).toBe(2);
    for (const name of [...Object.keys(env), 'TRIBUTARY_REDIS_URL', 'TRIBUTARY_SIGNING_KEY_FILE', '--port']) {
      expect(stderr).toContain(name);
    }
    expect(stderr).not.toMatch(/hunter2|\n\s+at /);
  });

  it('refuses a wrong password, a taken port, another key and a newer database, each in plain words', async () => {
    const config = await configFor(servers);
    const { url } = await start(config);
    expect(statSync(config.signingKeyFile).mode & 0o777).toBe(0o600);
    const failure = (changes) =>
      start({ ...config, ...changes }).then(
        () => 'started',
        ({ code, message }) => `${code}: ${message}`,
      );
    const otherKey = join(scratchFolder(), 'key.pem');

    const wrongPassword = config.databaseUrl.replace(/:[^:]+@/, ':hunter2@');
    expect(await failure({ databaseUrl: wrongPassword })).toMatch(/^database-unreachable: (?!.*hunter2).*password/);
    expect(await failure({ port: Number(new URL(url).port) })).toMatch(/^cannot-listen: .*another program/);
    expect(await failure({ signingKeyFile: otherKey })).toMatch(/^wrong-signing-key: .*there is no/);
    expect(existsSync(otherKey)).toBe(false);
    writeFileSync(otherKey, generateKeyPair().privateKey);
    expect(await failure({ signingKeyFile: otherKey })).toMatch(/^wrong-signing-key: .*not the one/);
    expect(await failure({ tls: { cert: 'no', key: 'no' } })).toMatch(/^invalid-config: The TLS/);
    await query(config.databaseUrl, `INSERT INTO migrations (timestamp, name) VALUES (1, 'Later2000000000000')`);
    expect(await failure({})).toMatch(/^database-newer: .*Upgrade/);
  });

  it('serves HTTPS', async () => {
    const files = makeCertificate(scratchFolder());
    const [cert, key] = [files.certificate, files.key].map((file) => readFileSync(file, 'utf8'));
    const { url } = await start(await configFor(servers, { tls: { cert, key } }));
    const response = await new Promise((resolve, reject) =>
      get(`${url}/api/v1/ready`, { ca: cert }, resolve).on('error', reject),
    );
    expect(response.resume().statusCode).toBe(200);
  });

  it('answers a long poll and exits 0 on SIGTERM, and another coordinator finishes the run', async () => {
    const { config, token, admin, sites, startRun } = await deploy(servers, { sites: ['north'] });
    const secretFile = join(scratchFolder(), 'database-url');
    writeFileSync(secretFile, `${config.databaseUrl}\n`);
    const second = await serve(
      settingsFor(config, { TRIBUTARY_DATABASE_URL: '', TRIBUTARY_DATABASE_URL_FILE: secretFile }),
    );
    expect(second.url).toMatch(/^http:\/\/127\.0\.0\.1:/);
    const id = await startRun();
    await sites[0].request(id);

    const gate = await gateOnTable(config.databaseUrl, 'tokens');
    const poll = createClient({ url: second.url, token }).getRun(id, { wait: 60 });
    await gate.reached();
    const exited = second.kill('SIGTERM');
    await gate.open();
    expect((await poll).status).toBe('collecting');
    expect(await exited).toBe(0);
    expect(
      second
        .output()
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line).level),
    ).not.toContain('error');

    await sites[0].answer(id);
    expect((await admin.waitForRun(id)).status).toBe('succeeded');
  });

  it('can start twice at once on an empty database, and the two fire a schedule once per tick', async () => {
    const config = await configFor(servers);
    const settings = settingsFor(config, { TRIBUTARY_SWEEP_SECONDS: '0.1', TRIBUTARY_JOB_LOCK_SECONDS: '1' });
    const sql = (text) => query(config.databaseUrl, text);
    const pair = await Promise.all([serve(settings), serve(settings)]);
    const token = (await tributary(['admin-token'], { env: settings })).stdout.trim();
    const [one, other] = pair.map(({ url }) => createClient({ url, token }));
    await one.registerDataset({ name: 'cohort', file: 'internal.csv' });
    await other.submitPlan({ plan: planFor([]) });
    const { id } = await one.createSchedule({ plan: 'relapse', cron: '* * * * * *' });

    const runs = () => sql('SELECT tick, started_at, status FROM runs ORDER BY position');
    await eventually(async () => (await runs()).length >= 5);
    await Promise.all(pair.map((coordinator) => coordinator.kill()));
    const stoppedAt = Date.now();
    await eventually(() => Date.now() > stoppedAt + 2500);
    const beforeOutage = (await runs()).length;
    const third = createClient({ url: (await serve(settings)).url, token });
    await eventually(async () => (await runs()).length >= beforeOutage + 2);
    await third.removeSchedule(id);

    // Each run is for the first whole second after the one before it began: none twice, none dropped, none made up for.
    const fired = await runs();
    const second = (time) => Math.floor(time / 1000);
    for (const [index, { tick, started_at }] of fired.entries()) {
      expect(started_at >= tick).toBe(true);
      if (index === 0) continue;
      expect(second(tick)).toBeGreaterThan(second(fired[index - 1].tick));
      expect(second(tick)).toBeLessThanOrEqual(second(fired[index - 1].started_at) + 1);
    }
    const [lateOne, next] = fired.slice(beforeOutage);
    expect(lateOne.started_at - lateOne.tick).toBeGreaterThan(1000);
    expect(next.tick.getTime()).toBeGreaterThan(stoppedAt + 2500);
    await eventually(async () => (await runs()).at(-1).status === 'succeeded');
    expect(await sql('SELECT run_id FROM results')).toHaveLength(1);
  });
});
