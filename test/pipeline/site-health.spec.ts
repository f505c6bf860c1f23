import { once } from 'node:events';
import { cpSync, existsSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer, request as forward } from 'node:http';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { SiteFolder } from '#site-agent';
import { tributary } from '../support/cli.js';
import { describeWithRedis } from '../servers/servers.js';
import { useConsortium } from './consortium.js';
import { eventually, launch } from './support.js';

const steward = (site, ...args) => tributary(['site', ...args, '--folder', site.path]);
const seenAs = (client, problem) => eventually(async () => expect((await client.listSites())[0].problem).toBe(problem));

async function expectTold(site, pattern) {
  const [status, check] = await Promise.all([steward(site, 'status'), steward(site, 'check')]);
  expect(status.stdout).toMatch(new RegExp(`CANNOT ANSWER .*${pattern}`));
  expect(check).toMatchObject({ status: 1, stderr: expect.stringMatching(pattern) });
}

/** Puts a proxy between the site and its coordinator. `intercept` may answer a call itself, and then returns true. */
async function behindProxy(site, url, intercept) {
  const proxy = createServer((request, response) => {
    const pass = (onAnswer = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers))) =>
      request.pipe(
        forward(url + request.url, { method: request.method, headers: request.headers }, onAnswer).on('error', () =>
          response.destroy(),
        ),
      );
    if (!intercept(request, response, pass)) pass();
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close().closeAllConnections());
  site.enrol(site.membership, `http://127.0.0.1:${proxy.address().port}`);
}

describeWithRedis('a site that cannot answer', () => {
  const start = useConsortium();

  it.runIf(existsSync('/dev/full'))('says that its disk is full, and answers once there is room', async () => {
    const { client, enrol, serve, ask } = await start();
    const site = await enrol('north');
    expect(await steward(site, 'check')).toMatchObject({ status: 0, stderr: '' });
    expect((await steward(site, 'status')).stdout).not.toMatch(/CANNOT|Warning/);
    rmSync(site.log.path);
    symlinkSync('/dev/full', site.log.path);
    serve(site);
    const id = await ask();
    await seenAs(client, 'disk-full');
    await expectTold(site, `no room to write ${site.log.path}`);
    rmSync(site.log.path);
    expect((await client.waitForRun(id)).status).toBe('succeeded');
    await seenAs(client, null);
  });

  it('names each damaged file', async () => {
    const { client, enrol, serve, ask } = await start();
    const site = await enrol('north');
    const agent = serve(site);
    await client.waitForRun(await ask());
    await agent.close();
    const request = `requests/${site.idsIn('requests', 'json')[0]}.json`;
    const files = ['checkpoint.txt', 'blur-secret.json', 'data-size.json', request];
    for (const name of files) writeFileSync(site.file(name), readFileSync(site.file(name)).subarray(0, 30));
    serve(site);
    await seenAs(client, 'damaged-folder');
    writeFileSync(site.key.path, '');
    const { stdout } = await steward(site, 'status');
    const { stderr } = await steward(site, 'check');
    for (const name of [...files, 'key.pem'])
      for (const text of [stdout, stderr]) expect(text).toContain(site.file(name));
  });

  it('says that two agents share its key', async () => {
    const { client, enrol, serve, ask, folder } = await start();
    const site = await enrol('north');
    const copy = new SiteFolder(join(folder, 'copy'));
    cpSync(site.path, copy.path, { recursive: true });
    const agent = launch(['site', 'start', '--folder', site.path]);
    await agent.says(/Connected/);
    await serve(copy).ready;
    // Each request ends the polls that wait.
    for (let run = 0; run < 2; run++) await client.waitForRun(await ask());
    await seenAs(client, 'two-agents');
    await agent.says(/cannot answer.*two agents/);
    await expectTold(site, 'two agents');
  });

  it('says how to finish a change of key whose answer was lost', async () => {
    const { client, enrol, serve, ask, url } = await start();
    const site = await enrol('north');
    let loses = true;
    await behindProxy(site, url, (request, response, pass) => {
      return loses && request.url.endsWith('/rotate') && pass(() => response.destroy());
    });
    expect(await steward(site, 'rotate-key')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/again to finish/),
    });
    serve(site);
    await seenAs(client, 'unfinished-rotation');
    await expectTold(site, 'rotate-key` again');
    loses = false;
    expect((await steward(site, 'rotate-key')).status).toBe(0);
    expect((await client.waitForRun(await ask())).status).toBe('succeeded');
    await seenAs(client, null);
  });

  it('says that its replies fail while its polls get through', async () => {
    const { client, enrol, serve, ask, url } = await start();
    const site = await enrol('north');
    let blocks = true;
    await behindProxy(
      site,
      url,
      (request, response) => blocks && request.url.endsWith('/messages') && response.writeHead(403).end(),
    );
    serve(site);
    const id = await ask();
    await seenAs(client, 'replies-fail');
    blocks = false;
    expect((await client.waitForRun(id)).status).toBe('succeeded');
    await seenAs(client, null);
  });
});

describeWithRedis('an agent behind a proxy', () => {
  const start = useConsortium();

  it.each([2, 3])('answers when only one of %d backends is alive, and each takes its turn', async (backends) => {
    const { client, enrol, serve, ask, url } = await start();
    const site = await enrol('north');
    let turn = 0;
    await behindProxy(site, url, (_request, response) => turn++ % backends > 0 && response.writeHead(502).end());
    const id = await ask();
    serve(site);
    expect((await client.waitForRun(id)).status).toBe('succeeded');
  });

  it('waits as long as Retry-After asks, and holds no poll for 20 seconds', async () => {
    const { enrol, serve, url } = await start();
    const site = await enrol('north');
    const polls = [];
    await behindProxy(site, url, (request, response) => {
      request.on('data', (body) => polls.push({ at: Date.now(), ...JSON.parse(body) }));
      return polls.length === 0 && response.writeHead(429, { 'retry-after': '1' }).end();
    });
    serve(site);
    await eventually(() => expect(polls.length).toBeGreaterThan(2));
    expect(polls[1].at - polls[0].at).toBeGreaterThan(950);
    expect(polls[2].wait).toBeGreaterThan(0);
    expect(polls[2].wait).toBeLessThan(20);
  });
});
