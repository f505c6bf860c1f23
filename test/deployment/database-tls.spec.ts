// Real PostgreSQL with real certificates. psql is the reference: whatever it refuses is refused here too.
import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, chownSync, copyFileSync, mkdirSync, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, it, vi } from 'vitest';
import { Session, startEmbeddedPostgres } from '#postgres';
import { eventually } from '../api/support/eventually.js';
import { launch } from '../pipeline/support.js';
import { tributary } from '../support/cli.js';
import { describeWith } from '../support/requirements.js';
import { query } from '../servers/servers.js';

const IS_ENCRYPTED = 'SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()';

describeWith(['psql', 'openssl'], 'TLS to PostgreSQL', () => {
  let folder, server;
  const file = (name) => join(folder, name);
  const openssl = (words) => execFileSync('openssl', words.split(' '), { cwd: folder, stdio: 'ignore' });

  async function setTls(isOn) {
    await query(server.url, `ALTER SYSTEM SET ssl = ${isOn}`);
    await query(server.url, 'SELECT pg_reload_conf()');
    await eventually(async () => (await query(server.url, 'SHOW ssl'))[0].ssl === (isOn ? 'on' : 'off'));
  }

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'tributary-tls-'));
    chmodSync(folder, 0o755);
    mkdirSync(file('sockets'));
    chmodSync(file('sockets'), 0o777);
    const fresh = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes';
    for (const name of ['right', 'wrong']) openssl(`${fresh} -subj /CN=${name} -keyout ${name}.key -out ${name}`);
    const names = '-subj /CN=db.test -addext subjectAltName=DNS:db.test';
    openssl(`${fresh} ${names} -CA right -CAkey right.key -keyout server.key -out server.crt`);
    writeFileSync(file('index'), '');
    writeFileSync(file('ca.conf'), '[ca]\ndefault_ca = own\n[own]\ndatabase = index\ndefault_md = sha256');
    openssl('ca -config ca.conf -cert right -keyfile right.key -revoke server.crt');
    openssl('ca -config ca.conf -cert right -keyfile right.key -gencrl -crldays 2 -out revoked');
    mkdirSync(file('home/.postgresql'), { recursive: true });
    copyFileSync(file('wrong'), file('home/.postgresql/root.crt'));

    const settings = { fsync: 'off', unix_socket_directories: file('sockets') };
    server = await startEmbeddedPostgres(file('postgres'), { settings });
    const data = file('postgres/cluster/data');
    for (const name of ['server.crt', 'server.key']) {
      copyFileSync(file(name), join(data, name));
      chownSync(join(data, name), statSync(data).uid, statSync(data).gid);
    }
    const rules = ['host all trusted 127.0.0.1/32 trust', 'host all clear 127.0.0.1/32 password'];
    const others = ['host all all 127.0.0.1/32 scram-sha-256', 'local all all scram-sha-256'];
    writeFileSync(join(data, 'pg_hba.conf'), [...rules, ...others].join('\n'));
    const { password } = new URL(server.url);
    for (const role of ['trusted', 'clear'])
      await query(server.url, `CREATE ROLE ${role} LOGIN PASSWORD '${password}'`);
    await setTls(true);
  });
  afterEach(() => vi.unstubAllEnvs());
  afterAll(async () => {
    await server?.stop('immediate');
    rmSync(folder, { recursive: true, force: true });
  });

  /** In `text`, a @ stands for the folder, NAMED for the host that the certificate names, and OTHER for another. */
  const urlWith = (text) =>
    `${server.url}?${text
      .replaceAll('@', `${folder}/`)
      .replace('NAMED', 'host=db.test&hostaddr=127.0.0.1')
      .replace('OTHER', 'host=other.test&hostaddr=127.0.0.1')}`;

  async function ours(connectionString) {
    let session;
    try {
      session = new Session({ connectionString });
      await session.connect();
      return (await session.query(IS_ENCRYPTED)).rows[0].ssl ? 'tls' : 'plain';
    } catch (error) {
      return `refused: ${error.message}`;
    } finally {
      await session?.end();
    }
  }

  async function expectOutcome(text, variables, expected) {
    for (const [name, value] of Object.entries({ HOME: '@', ...variables }))
      vi.stubEnv(name, value.replace('@', `${folder}/`));
    const outcome = await ours(urlWith(text));
    expect(outcome).toMatch(expected);
    const { stdout } = spawnSync('psql', [urlWith(text), '-XAtc', IS_ENCRYPTED], { encoding: 'utf8' });
    // `system` is too new for some psql.
    if (outcome === 'plain') expect(stdout).toBe('f\n');
    else if (outcome === 'tls' && !text.includes('system')) expect(stdout).toMatch(/^[tf]\n$/);
  }

  it.each([
    ['', {}, /^tls/],
    ['sslmode=disable', { PGSSLMODE: 'require' }, /^plain/],
    ['sslmode=allow', {}, /^tls/],
    ['sslmode=prefer&sslrootcert=@wrong', {}, /^refused.*(verify|self-signed)/],
    ['sslmode=require', {}, /^tls/],
    ['sslmode=require', { PGSSLROOTCERT: '@wrong' }, /^refused.*(verify|self-signed)/],
    ['sslmode=require', { HOME: '@home' }, /^refused.*(verify|self-signed)/],
    ['sslmode=require&sslrootcert=@absent', {}, /^refused.*ENOENT/],
    ['sslmode=verify-ca', {}, /^refused.*sslrootcert/],
    ['sslmode=verify-ca&sslrootcert=@right&OTHER', {}, /^tls/],
    ['sslmode=verify-full&sslrootcert=@right&OTHER', {}, /^refused.*other\.test/],
    ['sslmode=verify-full&sslrootcert=@right', {}, /^refused.*127\.0\.0\.1/],
    ['NAMED', { PGSSLMODE: 'verify-full', PGSSLROOTCERT: '@right' }, /^tls/],
    ['NAMED&sslmode=verify-full&sslrootcert=@right&sslcrl=@revoked', {}, /^refused.*revoked/],
    ['NAMED&sslrootcert=system', { SSL_CERT_FILE: '@right' }, /^tls/],
    ['OTHER&sslrootcert=system', { SSL_CERT_FILE: '@right' }, /^refused.*other\.test/],
    ['NAMED&sslrootcert=system', { SSL_CERT_FILE: '@wrong' }, /^refused.*(verify|self-signed)/],
    ['sslrootcert=system&sslmode=require', {}, /^refused.*verify-full/],
    ['sslmode=verify_full', {}, /^refused.*must be one of/],
    ['gssencmode=require', {}, /^refused.*gssencmode/],
    ['channel_binding=require', {}, /^tls/],
    ['channel_binding=require&sslmode=disable', {}, /^refused.*channel_binding/],
    ['user=trusted', {}, /^tls/],
    ['user=trusted', { PGCHANNELBINDING: 'require' }, /^refused.*channel_binding/],
    ['user=clear', {}, /^tls/],
    ['user=clear&channel_binding=require', {}, /^refused.*channel_binding/],
    ['user=clear', { PGREQUIREAUTH: '!password' }, /^refused.*require_auth/],
    ['', { PGREQUIREAUTH: 'scram-sha-256' }, /^tls/],
    ['host=@sockets&sslmode=require', {}, /^plain/],
  ])('with ?%s and %j', expectOutcome);

  it('is warned of by every command, if it leaves this machine below verify-full', async () => {
    const said = async (args, text) => {
      const env = {
        TRIBUTARY_DATABASE_URL: text.includes('://') ? text : urlWith(text),
        TRIBUTARY_SIGNING_KEY_FILE: 'key.pem',
      };
      const { status, stderr } = await tributary(args, { cwd: folder, env });
      expect(status, stderr).toBe(0);
      return /^Warning: the connection to \S+ (.*)\. Set sslmode=verify-full/m.exec(stderr)?.[1];
    };
    const { username, password, port } = new URL(server.url);
    const bySocket = `postgres://${username}:${password}@/postgres?host=${file('sockets')}&port=${port}`;
    expect(await said(['migrate'], bySocket)).toBeUndefined();
    expect(await said(['migrate'], 'NAMED&sslmode=verify-full&sslrootcert=@right')).toBeUndefined();
    expect(await said(['migrate'], 'sslmode=require&sslrootcert=@right')).toBe("accepts another host's certificate");
    expect(await said(['admin-token'], 'NAMED&sslmode=disable')).toBe('is not encrypted');

    const settings = ['--database', urlWith('NAMED'), '--redis', urlWith('NAMED'), '--signing-key-file', 'key.pem'];
    const serving = launch(['serve', ...settings, '--data-folder', '.', '--port', '0'], { cwd: folder, env: {} });
    await serving.says(/"listening"/);
    expect(serving.stderr).toMatch(/^{"level":"warn".*does not insist on the server's certificate/m);
    await serving.kill();
  });

  it('is done without only if the server has none, and the mode allows that', async () => {
    await setTls(false);
    for (const text of ['', 'sslmode=allow']) await expectOutcome(text, {}, /^plain/);
    await expectOutcome('sslmode=require', {}, /^refused.*SSL/);
    await expectOutcome('channel_binding=require', {}, /^refused.*channel_binding/);
  });
});
