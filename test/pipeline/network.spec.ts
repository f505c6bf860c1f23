// A hospital's network: the only way out is a proxy with a password, and the consortium has its own authority.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { useServers } from '../api/support/deployment.js';
import { settingsFor } from '../api/support/processes.js';
import { releaseExactly } from '../deployment/machine.js';
import { ROOT, scratchFolder, tributary } from '../support/cli.js';
import { startProxy } from '../support/relay.js';
import { describeWith } from '../support/requirements.js';
import { freePort } from '../servers/servers.js';
import { VARIABLES } from './consortium.js';
import { json, launch, MODELS, output, writePlan, writeStudy } from './support.js';

/** No resolver knows this name, so it is reached through the proxy or not at all. */
const HOST = 'coordinator.invalid';

describeWith(['redis-server', 'openssl'], 'a site behind a proxy', () => {
  const servers = useServers({ redis: true });

  it('joins, and survives restarts of the proxy and of a coordinator whose Redis has no ACL commands', async () => {
    const cwd = scratchFolder();
    const expected = await json(['fit', writeStudy(cwd)]);
    const secrets = (name) => join(cwd, 'secrets', name);
    execFileSync(join(ROOT, 'infra/make-secrets.sh'), [secrets(''), HOST]);
    execFileSync('openssl', ['verify', '-x509_strict', '-CAfile', secrets('ca.crt'), secrets('coordinator.crt')]);
    const managed = 'ACL SETUSER managed on >secret ~* +@all -@admin -@dangerous +info'.split(' ');
    execFileSync('redis-cli', ['--no-auth-warning', '-u', servers.redis.url, ...managed]);

    const [port, proxy] = [await freePort(), await startProxy('steward:p@ss/word')];
    onTestFinished(() => proxy.stop());
    const queue = { url: servers.redis.url.replace(/\/\/.*@/, '//managed:secret@') };
    const settings = settingsFor(
      { databaseUrl: await servers.postgres.createDatabase(), queue, signingKeyFile: 'key.pem', dataFolder: cwd },
      {
        TRIBUTARY_PORT: String(port),
        TRIBUTARY_TLS_CERT_FILE: secrets('coordinator.crt'),
        TRIBUTARY_TLS_KEY_FILE: secrets('coordinator.key'),
      },
    );
    async function serve() {
      const coordinator = launch(['serve'], { cwd, env: settings });
      await coordinator.says(/"listening"/);
      return coordinator;
    }
    const coordinator = await serve();
    const through = (password) => `http://steward:${encodeURIComponent(password)}@127.0.0.1:${proxy.port}`;
    const operator = {
      TRIBUTARY_URL: `https://localhost:${port}`,
      TRIBUTARY_TOKEN: (await output(['admin-token'], { cwd, env: settings })).trim(),
      TRIBUTARY_CA_FILE: secrets('ca.crt'),
      HTTPS_PROXY: through('wrong'),
      NO_PROXY: 'localhost',
    };
    const admin = (...args) => json(args, { cwd, env: operator });
    await admin('datasets', 'add', 'internal', 'internal.csv');
    const { code } = await admin('sites', 'invite', 'north');

    const hospital = { HTTPS_PROXY: through('p@ss/word'), TRIBUTARY_SITE_PASSPHRASE: 'a long passphrase' };
    const offer = ['--data', 'north.csv', '--variables', VARIABLES.join(), '--encrypt-key'];
    const joining = ['site', 'join', `https://${HOST}:${port}`, '--code', code, ...offer];
    const trusting = [...joining, '--ca', secrets('ca.crt')];
    expect((await tributary(joining, { cwd, env: hospital })).stderr).toMatch(/private authority.*--ca/s);
    const turnedAway = await tributary(trusting, { cwd, env: { ...hospital, HTTPS_PROXY: through('PRIVATE') } });
    expect(turnedAway.stderr).toMatch(/proxy/);
    expect(turnedAway.stderr).not.toContain('PRIVATE');
    await output(trusting, { cwd, env: hospital });
    releaseExactly(join(cwd, 'tributary-site'));

    const locked = await tributary(['site', 'start'], { cwd, env: { TRIBUTARY_SITE_PASSPHRASE: 'another' } });
    expect(locked).toMatchObject({ status: 2, stderr: expect.stringMatching(/passphrase/) });
    expect(await json(['site', 'status'], { cwd, env: {} })).toMatchObject({ keyEncrypted: true, queue: null });
    const agent = launch(['site', 'start'], { cwd, env: hospital });
    const studies = [{ name: 'north', site: 'north', models: MODELS }];
    await admin('plans', 'submit', writePlan(cwd, { data: 'internal', studies }));
    const run = () => admin('runs', 'start', 'complications', '--wait');
    expect(await run()).toEqual(expected);

    await proxy.stop();
    const waiting = run();
    await agent.says(/trying again/);
    await proxy.start();
    expect(await waiting).toEqual(expected);

    await coordinator.kill();
    const restarted = await serve();
    expect(await run()).toEqual(expected);
    expect(new Set(proxy.asked)).toEqual(new Set([`${HOST}:${port}`]));
    expect(coordinator.stderr + restarted.stderr).not.toContain('NOPERM');
  }, 300_000);
});
