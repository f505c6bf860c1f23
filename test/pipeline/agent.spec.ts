import { appendFileSync, readFileSync, renameSync, watch, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { expect, it, onTestFinished } from 'vitest';
import { hasEnded } from '#api';
import { acquireLock } from '#common';
import { generateKeyPair, isSignedBy, keyPairFrom, signMessage } from '#protocol';
import { Desk } from '#site-agent';
import { describeWithRedis } from '../servers/servers.js';
import { eventsOf, useConsortium } from './consortium.js';
import { dumpDatabase, eventually, json, launch, MODELS, siteRows } from './support.js';

const requestsFor = (client, site, count = 1) =>
  eventually(async () => {
    const requests = await client.listSiteRequests(site.membership.siteId);
    expect(requests).toHaveLength(count);
    return requests;
  });

describeWithRedis('a site agent', () => {
  const start = useConsortium();

  it('answers only an open request that its coordinator signed for it', async () => {
    const { client, enrol, ask, folder } = await start();
    const [north, south] = [await enrol('north', { transport: 'file' }), await enrol('south', { transport: 'file' })];
    await ask(['north', 'south']);
    const [[request], [southern]] = [await requestsFor(client, north), await requestsFor(client, south)];
    const coordinatorKeys = keyPairFrom(readFileSync(join(folder, 'signing.pem'), 'utf8'));
    const changed = (changes) => ({ ...request.payload, ...changes });
    const faults = [
      ['bad-signature', { ...request, payload: changed({ study: 'other' }) }],
      ['bad-signature', signMessage(request.payload, generateKeyPair())],
      ['wrong-site', southern],
      ['expired-request', signMessage(changed({ deadline: '2001-01-01T00:00:00Z' }), coordinatorKeys)],
      ['malformed-request', null],
      ['oversized-request', 'x'.repeat(9e6)],
    ];
    for (const [code, message] of faults) {
      expect(await new Desk(north).answer(JSON.stringify(message))).toMatchObject({ code });
    }
    expect(await eventsOf(north)).toEqual(['joined', ...faults.map(([code]) => `ignored: ${code}`)]);
  });

  it('releases nothing from a file that is being overwritten, and answers once it is whole', async () => {
    const { client, enrol, serve, ask } = await start();
    const rows = siteRows(2, 60_000);
    const site = await enrol('north', { rows });
    await serve(site).ready;
    const writing = setInterval(() => writeFileSync(site.policy.data, rows.slice(0, 1000), { flag: 'r+' }), 1);
    const disturbed = await client.waitForRun(await ask()).finally(() => clearInterval(writing));
    expect(disturbed.studies).toMatchObject([{ status: 'failed', code: 'file-changed' }]);
    expect((await client.waitForRun(await ask())).studies).toMatchObject([{ status: 'released', n: 60_000 }]);
  });

  it('gives a repeated request its first answer, whatever has happened to the data', async () => {
    const { client, enrol, ask } = await start();
    const site = await enrol('north', { transport: 'file' });
    await ask();
    const message = JSON.stringify((await requestsFor(client, site))[0]);
    // As a kill in the middle of writing leaves it.
    appendFileSync(site.log.path, '{"version":1,"at":"20');
    const replies = await Promise.all([1, 2, 3].map(() => new Desk(site).answer(message)));
    writeFileSync(site.policy.data, siteRows(2, 600));
    replies.push(await new Desk(site).answer(message));
    for (const reply of replies) {
      expect(isSignedBy(reply, site.keys.publicKey)).toBe(true);
      expect(reply.payload.answer).toEqual(replies[0].payload.answer);
    }
    expect(replies[0].payload.answer.summary.n).toBe(400);
    expect(await eventsOf(site)).toEqual(['joined', 'asked', 'released']);
  });

  it('finishes after kill -9 a request that it had taken', async () => {
    const { client, enrol, ask, plan } = await start();
    const site = await enrol('north');
    const release = await acquireLock(site.file('lock'));
    const agent = launch(['site', 'start', '--folder', site.path]);
    const id = await ask();
    const watcher = watch(site.file('lock'));
    await new Promise((resolve) =>
      watcher.on('change', (_event, name) => name.startsWith(`${agent.pid}-`) && resolve(name)),
    );
    watcher.close();

    await agent.kill();
    release();
    launch(['site', 'start', '--folder', site.path]);
    expect((await client.waitForRun(id)).status).toBe('succeeded');
    expect((await client.getResult(id)).result).toEqual(await json(['fit', plan]));
    expect(await eventsOf(site)).toEqual(['joined', 'asked', 'released']);
  });

  it('gives a schedule the same summary of the same rows, and a fresh one of any others', async () => {
    const { client, enrol, serve, submit } = await start();
    const site = await enrol('north', { blur: 3 });
    serve(site);
    const schedule = (await client.createSchedule({ plan: await submit(), cron: '* * * * * *' })).id;
    async function nextRunWith(rows) {
      writeFileSync(`${site.policy.data}.new`, siteRows(2, rows));
      renameSync(`${site.policy.data}.new`, site.policy.data);
      const before = new Set((await client.listRuns({ schedule })).map(({ id }) => id));
      return eventually(async () => {
        const run = (await client.listRuns({ schedule })).findLast((run) => !before.has(run.id) && hasEnded(run));
        return (await client.getRun(run.id)).studies[0];
      });
    }
    const first = await nextRunWith(400);
    expect(await nextRunWith(400)).toMatchObject({ n: 400, summaryHash: first.summaryHash });
    const grown = await nextRunWith(401);
    expect([grown.n, grown.summaryHash === first.summaryHash]).toEqual([400, false]);
    expect(await nextRunWith(404)).toMatchObject({ n: 405 });
  });

  it('lets no value of a row reach Redis, the database or the log of the coordinator', async () => {
    const { client, enrol, serve, ask, redis, databaseUrl, logFile } = await start();
    const watcher = new Redis(redis.url);
    const monitor = await watcher.monitor();
    onTestFinished(() => [monitor, watcher].forEach((connection) => connection.disconnect()));
    let traffic = '';
    monitor.on('monitor', (_time, args) => (traffic += `${args.join(' ')}\n`));

    const [header, ...lines] = siteRows(2, 400).trim().split('\n');
    const withRow = (row) =>
      [`${header},note`, ...lines.map((line) => `${line},PLANTED-unused`), `${row},x`].join('\n');
    const sites = {
      unused: [withRow('1,0,1,60,II,1'), 'released'],
      cell: [withRow('1,0,1,PLANTED-cell,II,1'), 'failed'],
      level: [withRow('1,0,1,60,PLANTED-level,1'), 'failed'],
      outcome: [withRow('1,0,77665544,60,II,1'), 'failed'],
      negative: [withRow('1,0,1,-77665544,II,1'), 'failed'],
      ragged: [withRow('1,0,1,60,II,1,PLANTED-ragged'), 'failed'],
      header: [withRow('1,0,1,60,II,1').replace('treated', 'PLANTED-header'), 'failed'],
      extreme: [withRow('1,0,1,77665544,II,1'), 'refused'],
    };
    const folders = [];
    for (const [name, [rows]] of Object.entries(sites)) folders.push(await enrol(name, { rows }));
    folders.forEach(serve);
    const study = { models: [...MODELS, { formula: 'complication ~ log(age)' }] };
    const run = await client.waitForRun(await ask(Object.keys(sites), study, { quorum: 1 }));
    expect(Object.fromEntries(run.studies.map(({ site, status }) => [site, status]))).toEqual(
      Object.fromEntries(Object.entries(sites).map(([name, [, status]]) => [name, status])),
    );
    await watcher.echo('the end');
    await eventually(() => expect(traffic).toContain('the end'));

    // The search works: the sites' own logs quote the cells, and the others hold what may leave.
    const marker = /PLANTED|(?<![0-9a-f.])7\.?7665544/i;
    for (const site of folders.slice(1, 5)) expect(readFileSync(site.log.path, 'utf8')).toMatch(marker);
    const database = await dumpDatabase(databaseUrl);
    for (const text of [traffic, database]) expect(text).toMatch(/undeclared-level/);
    const answers = JSON.stringify([run, await client.getResult(run.id)]);
    for (const text of [traffic, database, answers, readFileSync(logFile, 'utf8')])
      expect(marker.exec(text)?.[0]).toBeUndefined();
  });
});
