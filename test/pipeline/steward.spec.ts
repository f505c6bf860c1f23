import { once } from 'node:events';
import { existsSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { json as bodyOf } from 'node:stream/consumers';
import { expect, it, onTestFinished } from 'vitest';
import { auditClient } from '#api';
import { verifyBundle } from '#audit';
import { hashOf } from '#protocol';
import { Desk, joinSite, prepareJoin, SiteFolder } from '#site-agent';
import { tributary } from '../support/cli.js';
import { describeWithRedis } from '../servers/servers.js';
import { eventsOf, useConsortium, VARIABLES } from './consortium.js';
import { dumpDatabase, eventually, json, launch, MODELS, output, PLAN, siteRows } from './support.js';

const OFFER = ['--data', 'north.csv', '--variables', VARIABLES.join()];
const failure = (status, message) => ({ status, stderr: expect.stringMatching(message) });
const untilHeld = (client, id) =>
  eventually(async () => expect((await client.getRun(id)).studies[0].status).toBe('held'));

describeWithRedis('a steward', () => {
  const start = useConsortium();

  it('joins with one command, approves what was shown, rejects, and changes the key', async () => {
    const { client, ask, url, key, folder: cwd, databaseUrl } = await start();
    const site = (...args) => tributary(['site', ...args], { cwd });
    const { code } = await client.inviteSite({ name: 'north' });
    const joining = ['join', url, '--code', code, '--coordinator-key', key, '--approval', 'manual', ...OFFER];
    expect(await site(...joining, '--data', 'absent.csv')).toMatchObject(failure(2, /absent.csv.*no such file/));
    expect(await site(...joining)).toMatchObject({ status: 0 });
    expect(await site(...joining, '--folder', 'second')).toMatchObject({
      stdout: '',
      stderr: expect.stringMatching(/^Error: .*code/),
    });
    const folder = new SiteFolder(join(cwd, 'tributary-site'));
    const modes = [folder.path, folder.key.path, folder.file('site.json')].map((path) => statSync(path).mode & 0o777);
    expect(modes).toEqual([0o700, 0o600, 0o600]);
    expect(await dumpDatabase(databaseUrl)).not.toContain(folder.keys.privateKey.split('\n')[1]);

    const agent = launch(['site', 'start'], { cwd });
    const first = await ask();
    await untilHeld(client, first);
    await eventually(async () => expect((await client.listSites())[0].software).not.toBeNull());
    expect(await site('start')).toMatchObject(failure(1, `already runs .* process ${agent.pid}`));
    expect(await json(['site', 'status'], { cwd })).toMatchObject({ agentProcess: agent.pid, waiting: 1 });
    const [{ id, answer }] = await json(['site', 'review'], { cwd });
    expect((await site('review')).stdout).toContain(`${Number(answer.summary.estimates[0].toPrecision(6))}`);
    expect(await dumpDatabase(databaseUrl)).not.toContain(String(answer.summary.estimates[0]));

    // What leaves is what was reviewed, not what the file holds by then.
    writeFileSync(join(cwd, 'north.csv'), siteRows(2, 450));
    expect(await site('approve', id)).toMatchObject({ status: 0 });
    expect((await client.waitForRun(first)).studies[0].summaryHash).toBe(hashOf(answer.summary));
    expect((await client.getResult(first)).result.studies[0]).toMatchObject({ n: 400, blur: 3 });
    expect(await site('approve', id)).toMatchObject(failure(2, /No request that is still waiting/));

    expect(await site('rotate-key')).toMatchObject({ status: 0 });
    const second = await ask();
    await untilHeld(client, second);
    await site('reject', new Desk(folder).cases.held()[0].id, '--reason', 'PRIVATE reason');
    expect((await client.waitForRun(second)).studies[0]).toMatchObject({ status: 'refused', code: 'steward-rejected' });
    expect(await dumpDatabase(databaseUrl)).not.toContain('PRIVATE reason');
    expect(await verifyBundle(await auditClient(client.connection).bundle(first), { key })).toMatchObject({ ok: true });

    const events = ['joined', 'asked', 'held', 'approved', 'released', 'key-rotated', 'asked', 'held'];
    expect(await eventsOf(folder)).toEqual([...events, 'refused: steward-rejected']);
    expect((await json(['site', 'log', '--released'], { cwd })).summary).toEqual(answer.summary);
    agent.interrupt();
    expect(await agent.closed).toBe(0);
  });

  it('joins anew in the same folder, after a join that was cut short and after a revocation', async () => {
    const { client, url, folder } = await start();
    async function joinAnew(options = {}) {
      const [active] = (await client.listSites()).filter(({ status }) => status === 'active');
      if (active) await client.revokeSite(active.id);
      const { code } = await client.inviteSite({ name: 'north' });
      return joinSite({ folder: join(folder, 'north'), url, code, ...options });
    }
    await expect(joinAnew({ coordinatorKey: '0'.repeat(64) })).rejects.toThrow('has not joined');
    await joinAnew();
    const site = await joinAnew();
    expect((await client.listSites()).at(-1)).toMatchObject({ status: 'active', publicKey: site.keys.publicKey });

    // A join that never arrived is made again with the same key, in case the first copy still does.
    expect(prepareJoin(site, 'code')).toEqual(prepareJoin(site, 'code'));
  });

  it('approves one exact summary that waited through an upgrade, and reviews a second anew', async () => {
    const { client, enrol, serve, ask } = await start();
    const site = await enrol('north', { approval: 'manual' });
    serve(site);
    await untilHeld(client, await ask());
    writeFileSync(site.policy.data, siteRows(2, 402));
    await untilHeld(client, await ask());
    const desk = new Desk(site);
    const [first, second] = desk.cases.held().map(({ id }) => id);
    for (const id of [first, second]) {
      const file = (extension) => site.file('requests', `${id}.${extension}`);
      const { proposal, ...stored } = JSON.parse(readFileSync(file('json'), 'utf8'));
      const earlier = { ...stored, version: 2, proposal: { summary: proposal.summary, draft: { columns: [] } } };
      writeFileSync(file('json'), JSON.stringify(earlier));
      renameSync(file('held'), file('rows'));
    }
    writeFileSync(site.policyFile, readFileSync(site.policyFile, 'utf8').replace('blur: 0', ''));

    expect(await desk.approve(first)).toMatchObject({ status: 'released', summary: { version: 1, n: 400 } });
    expect(await desk.approve(second)).toEqual({ status: 'held' });
    expect(await desk.approve(second)).toMatchObject({ summary: { n: 400, blur: 3 } });
    expect([first, second].filter((id) => existsSync(site.file('requests', `${id}.rows`)))).toEqual([]);
  });

  it('is told who asks and why, and cannot approve for a run that was cancelled', async () => {
    const { client, enrol, serve, folder: cwd, databaseUrl } = await start();
    const notices = [];
    const receiver = createServer(async (request, response) => {
      notices.push(await bodyOf(request));
      response.end();
    });
    await once(receiver.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void receiver.close().closeAllConnections());
    const onWaiting = { command: ['tee', 'notice.json'], webhook: `http://127.0.0.1:${receiver.address().port}` };
    const site = await enrol('north', { approval: 'manual', onWaiting });
    serve(site);
    const purpose = 'Does $(touch ran) treatment help?';
    const studies = [{ name: 'north', site: 'north', models: MODELS }];
    await client.submitPlan({ plan: { ...PLAN, data: 'internal', purpose, studies } });
    const { id } = await client.startRun({ plan: PLAN.name });
    await untilHeld(client, id);

    const asker = { askedBy: 'token:test', purpose };
    const steward = (...args) => ['site', ...args, '--folder', site.path];
    const [waiting] = await json(steward('review'), { cwd });
    expect(waiting).toMatchObject({ ...asker, plan: { name: PLAN.name } });
    expect(await output(steward('log'))).toMatch(/asked .*token:test.*treatment help/);
    await eventually(() => expect(notices).toMatchObject([{ ...asker, request: waiting.id }]));
    await eventually(() => expect(JSON.parse(readFileSync(site.file('notice.json'), 'utf8'))).toEqual(notices[0]));

    await client.cancelRun(id);
    await eventually(async () => expect(await eventsOf(site)).toContain('withdrawn'));
    expect(await tributary(steward('approve', waiting.id))).toMatchObject(failure(2, /No request that is still/));
    expect(await eventsOf(site)).not.toContain('released');
    expect(await dumpDatabase(databaseUrl)).not.toContain(String(waiting.answer.summary.estimates[0]));
  });

  it('sets a rule aside for one release, with a reason that both logs keep', async () => {
    const { client, enrol, serve, ask } = await start();
    const site = await enrol('north', { blur: 3 });
    serve(site);
    async function rowsUsed(count) {
      writeFileSync(site.policy.data, siteRows(2, count));
      const { id } = await client.waitForRun(await ask());
      return { id, ...(await client.getResult(id)).result };
    }
    expect((await rowsUsed(402)).studies[0]).toMatchObject({ n: 400, blur: 3 });
    const request = (await output(['site', 'log', '--json', '--folder', site.path])).match(/"request":"(\w+)"/)[1];
    await output(['site', 'override', request, '--reason', 'The final lock, minute 12', '--folder', site.path]);

    const { id, studies, warnings } = await rowsUsed(402);
    expect([studies[0].n, studies[0].blur]).toEqual([402, undefined]);
    expect(warnings.find(({ code }) => code === 'rule-overridden').message).toContain('minute 12');
    const bundle = await auditClient(client.connection).bundle(id);
    expect(await verifyBundle(bundle)).toMatchObject({ ok: true });
    expect(JSON.stringify(JSON.parse(bundle).entries)).toContain('minute 12');
    expect(await output(['site', 'log', '--folder', site.path])).toContain('minute 12');
    expect((await rowsUsed(403)).studies[0]).toMatchObject({ n: 405, blur: 3 });
  });

  it('who is never online joins and answers by file', async () => {
    const { client, ask, url, key, folder: cwd, plan } = await start();
    const options = { cwd, env: { ...process.env, TRIBUTARY_URL: url, TRIBUTARY_TOKEN: client.connection.token } };
    const run = (...args) => output(args, options);
    const { code, site } = await client.inviteSite({ name: 'north', transport: 'file' });
    await run('site', 'join', '--code', code, '--coordinator-key', key, ...OFFER, '--out', 'join.json');
    const membership = await run('sites', 'deliver', 'join.json');
    writeFileSync(join(cwd, 'member.json'), membership.replace(`"${key}"`, `"${'0'.repeat(64)}"`));
    expect(await tributary(['site', 'join', '--membership', 'member.json'], options)).toMatchObject(
      failure(1, /has not joined/),
    );
    writeFileSync(join(cwd, 'member.json'), membership);
    await run('site', 'join', '--membership', 'member.json');
    await run('site', 'heartbeat', '--out', 'heartbeat.json');
    await run('sites', 'deliver', 'heartbeat.json');
    const policy = join(cwd, 'tributary-site', 'policy.yaml');
    writeFileSync(policy, readFileSync(policy, 'utf8').replace('blur: 3', 'blur: 0'));
    expect(await run('site', 'status')).toMatch(/Figures +exact/);
    await run('site', 'rotate-key', '--out', 'rotation.json');
    await run('sites', 'deliver', 'rotation.json');
    await run('site', 'rotate-key', '--confirm');

    async function exchange(study?) {
      const id = await ask(['north'], study);
      await eventually(async () => expect(await client.listSiteRequests(site.id)).toHaveLength(1));
      const request = (await run('sites', 'requests', 'north')).trim();
      const answered = await tributary(['site', 'answer', request, '--out', 'reply.json'], options);
      await client.deliverReply(site.id, JSON.parse(readFileSync(join(cwd, 'reply.json'), 'utf8')));
      return { answered, ended: await client.waitForRun(id) };
    }
    const released = await exchange();
    expect(released.answered.status).toBe(0);
    expect((await client.getResult(released.ended.id)).result).toEqual(await json(['fit', plan]));

    const refused = await exchange({ models: [{ formula: 'complication ~ years' }] });
    expect(refused.answered).toMatchObject(failure(1, /"variable-not-allowed"/));
    expect(refused.ended.studies[0]).toMatchObject({ code: 'variable-not-allowed', variable: 'years' });
  });
});
