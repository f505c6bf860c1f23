import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { startProxy } from '../../../test/support/relay.js';
import { describeWith } from '../../../test/support/requirements.js';
import { networkFetch } from './fetch.js';
import { readProxies } from './proxies.js';

const setEnvironment = (values) => Object.entries(values).forEach(([name, value]) => vi.stubEnv(name, value));

beforeEach(() => {
  for (const name of ['http_proxy', 'https_proxy', 'no_proxy'])
    setEnvironment({ [name]: '', [name.toUpperCase()]: '' });
  return () => vi.unstubAllEnvs();
});

async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return server.address().port;
}

async function proxyWith(credentials) {
  const proxy = await startProxy(credentials);
  onTestFinished(proxy.stop);
  return proxy;
}

describe('the way out', () => {
  it.each([
    ['', 'http://localhost:8470', 'http://localhost.example.org'],
    ['', 'http://127.8.0.1', 'http://127.example.org'],
    ['', 'https://[::1]:8470', 'https://[2001:db8::1]'],
    ['', 'http://[::ffff:127.0.0.1]', 'http://192.0.2.1'],
    ['other.test, 192.0.2.0/25', 'https://192.0.2.127', 'https://192.0.2.128'],
    ['2001:db8::/48', 'https://[2001:db8::7]', 'https://[2001:db8:1::7]'],
    ['2001:db8::7', 'https://[2001:db8::7]', 'https://[2001:db8::8]'],
    ['192.0.2.0/99 192.0.2.1 2.2', 'https://192.0.2.1', 'https://192.0.2.2'],
    ['Example.org', 'https://a.example.org', 'https://anexample.org'],
    ['.example.org', 'https://example.org', 'https://example.org.test'],
    ['*.example.org:443', 'https://a.example.org', 'https://a.example.org:8470'],
  ])('with NO_PROXY="%s" is direct to %s, and not to %s', (NO_PROXY, direct, proxied) => {
    setEnvironment({ NO_PROXY, HTTP_PROXY: 'proxy.test:3128', https_proxy: 'http://proxy.test:3128' });
    const { proxyFor } = readProxies();
    expect([direct, proxied].map((url) => proxyFor(new URL(url))?.uri)).toEqual([undefined, 'http://proxy.test:3128']);
  });

  it('keeps a token for this machine from the proxy, even after a redirect', async () => {
    const proxy = await proxyWith('user:secret');
    const port = await listening(
      createServer(({ url }, response) =>
        response.writeHead(url === '/away' ? 302 : 200, { location: `http://127.0.0.1:${port}/` }).end('here'),
      ),
    );
    setEnvironment({ http_proxy: `http://user:secret@127.0.0.1:${proxy.port}` });
    expect(await (await networkFetch()(`http://127.0.0.1:${port}/`)).text()).toBe('here');
    expect(await (await networkFetch()(`http://far.invalid:${port}/away`)).text()).toBe('here');
    expect(proxy.asked).toEqual([`far.invalid:${port}`]);
  });

  it.each([
    ['100%sure', '100%sure'],
    ['p%40ss%', 'p@ss%'],
    ['12/p@ss#1', '12/p@ss#1'],
    ['s%C3%B8r', 'sør'],
  ])('gives the proxy the password %s as %s', async (written, meant) => {
    const proxy = await proxyWith(`user:${meant}`);
    const port = await listening(createServer((_, response) => response.end('here')));
    setEnvironment({ HTTP_PROXY: `http://user:${written}@127.0.0.1:${proxy.port}` });
    expect(await (await networkFetch()(`http://far.invalid:${port}/`)).text()).toBe('here');
  });

  it('refuses a proxy that it cannot use, without repeating its password', () => {
    setEnvironment({ HTTPS_PROXY: 'socks5://user:PRIVATE@proxy.test:1080' });
    expect(() => networkFetch()).toThrow(/^HTTPS_PROXY must look like (?!.*PRIVATE)/);
  });
});

describeWith(['openssl'], 'a private authority', () => {
  it("is trusted beside the system's, and a third is not", async () => {
    const folder = mkdtempSync(join(tmpdir(), 'tributary-authorities-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const urls = [];
    for (const name of ['system', 'own', 'third']) {
      const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=${name}`;
      const files = `-addext subjectAltName=IP:127.0.0.1 -keyout ${name}.key -out ${name}`;
      execFileSync('openssl', `${request} ${files}`.split(' '), { cwd: folder, stdio: 'ignore' });
      const [cert, key] = [name, `${name}.key`].map((file) => readFileSync(join(folder, file)));
      urls.push(`https://127.0.0.1:${await listening(createSecureServer({ cert, key }, (_, out) => out.end()))}`);
    }
    setEnvironment({ SSL_CERT_FILE: join(folder, 'system') });
    const outcomes = (send) =>
      Promise.all(
        urls.map((url) =>
          send(url).then(
            ({ status }) => status,
            ({ cause }) => cause.code,
          ),
        ),
      );
    const refused = 'DEPTH_ZERO_SELF_SIGNED_CERT';
    expect(await outcomes(networkFetch(join(folder, 'own')))).toEqual([200, 200, refused]);
    expect(await outcomes(networkFetch())).toEqual([200, refused, refused]);
  });
});
