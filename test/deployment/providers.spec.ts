// Providers with each of the habits that real ones have. test/browser signs in through a conforming one.
import { generateKeyPairSync, sign } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { createClient } from '#api';
import { groupsIn } from '../../apps/cli/src/serve/read-settings.js';
import { deploy, useServers } from '../api/support/deployment.js';
import { eventually } from '../api/support/eventually.js';

const [ID, SECRET] = ['1-a.apps.example', 'GOCSPX-a_b'];
const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const encoded = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');

async function useProvider(servers, methods) {
  const state = { habits: {}, nonce: '' };
  const server = createServer(async (request, response) => {
    const answer = (status, body, headers = {}) =>
      response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(body));
    const { takes = 'post', claims, userinfo, ahead = 0 } = state.habits;
    if (request.url === '/userinfo') return userinfo ? answer(200, { sub: 'u1', ...userinfo }) : answer(403, {});
    if (request.url !== '/token') {
      const endpoints = ['authorization', 'token', 'userinfo'].map((name) => [`${name}_endpoint`, `${issuer}/${name}`]);
      return answer(200, { issuer, ...Object.fromEntries(endpoints), token_endpoint_auth_methods_supported: methods });
    }
    const basic = decodeURIComponent(atob(request.headers.authorization?.slice(6) ?? ''));
    const given = { post: new URLSearchParams(await text(request)).get('client_secret'), basic: basic.split(':')[1] };
    if (given[takes] !== SECRET)
      return answer(401, { error: 'invalid_client', error_description: 'The secret expired.' });
    const iat = Math.floor(Date.now() / 1000) + ahead;
    const identity = { iss: issuer, aud: ID, sub: 'u1', nonce: state.nonce, iat, nbf: iat, exp: iat + 600, ...claims };
    const signed = `${encoded({ alg: 'RS256' })}.${encoded(identity)}`;
    const id_token = `${signed}.${sign('sha256', Buffer.from(signed), privateKey).toString('base64url')}`;
    answer(200, { access_token: 'access', token_type: 'Bearer', id_token });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const issuer = `http://127.0.0.1:${server.address().port}`;
  const roles = { analyst: ['statistics'], admin: groupsIn('CN=Research IT,OU=Groups,DC=example,DC=org') };
  const oidc = { issuer, clientId: ID, clientSecret: SECRET, publicUrl: 'http://127.0.0.1', ...roles };
  const { url, logText } = await deploy(servers, { oidc });
  async function signIn(habits, answer = 'code=1') {
    const client = createClient({ url });
    const begun = await client.beginSignIn();
    const asked = new URL(begun.url).searchParams;
    Object.assign(state, { habits, nonce: asked.get('nonce') });
    return client.finishSignIn({ query: `?${answer}&state=${asked.get('state')}`, attempt: begun.attempt }).then(
      ({ name, role }) => `${role} ${name}`,
      ({ code }) => code,
    );
  }
  return { signIn, logText };
}

const servers = useServers();

describe('sign-in', () => {
  const claims = { email: 'ada@example.org', groups: ['statistics'] };
  const ada = 'analyst ada@example.org';

  it("meets providers' habits", async () => {
    const { signIn } = await useProvider(servers, ['client_secret_basic', 'client_secret_post']);
    const claiming = (more) => signIn({ claims: { ...claims, ...more } });
    expect(await signIn({ claims })).toBe(ada);
    expect(await signIn({ claims, takes: 'basic' })).toBe(ada);
    expect(await signIn({ claims, ahead: 200 })).toBe(ada);
    expect(await signIn({ claims, ahead: -1000 })).toBe('sign-in-failed');
    expect(await signIn({ userinfo: claims })).toBe(ada);
    expect(await signIn({ userinfo: { ...claims, sub: 'another' } })).toBe('no-role');
    expect(await claiming({ email: undefined, upn: 'ada@corp.example', groups: 'statistics' })).toBe(
      'analyst ada@corp.example',
    );
    expect(await claiming({ email_verified: 'true' })).toBe(ada);
    expect(await claiming({ email_verified: 'false', preferred_username: claims.email })).toBe('analyst u1');
    expect(await claiming({ groups: ['cn=research it, ou=groups, dc=example, dc=org'] })).toBe('admin ada@example.org');
    expect(await claiming({ groups: ['DC=org', 'CN=Research IT', 'Statistics'] })).toBe('no-role');
  });

  it('logs what the provider said, and the groups that arrived', async () => {
    const { signIn, logText } = await useProvider(servers, undefined);
    expect(await signIn({ claims, takes: 'post' })).toBe('sign-in-failed');
    expect(await signIn({}, 'error=access_denied&error_description=Not+assigned')).toBe('sign-in-failed');
    expect(await signIn({ claims: { groups: ['nursing'] }, takes: 'basic' })).toBe('no-role');
    for (const words of [
      'invalid_client: The secret expired.',
      'access_denied: Not assigned',
      '"groups":["nursing"]',
    ]) {
      expect(logText()).toContain(words);
    }
    expect(logText()).not.toContain(SECRET);
  });

  it.each([
    ['a, b c', ['a', 'b c']],
    ['CN=a,DC=x,DC=y,CN=b\\, c,OU=d,DC=x, plain', ['CN=a,DC=x,DC=y', 'CN=b\\, c,OU=d,DC=x', 'plain']],
    ['cn=a,o=x; cn=b,o=x', ['cn=a,o=x', 'cn=b,o=x']],
    ['["a,b", "c"]', ['a,b', 'c']],
    [undefined, []],
  ])('reads the groups %s', (setting, groups) => expect(groupsIn(setting)).toEqual(groups));
});

it('leaves a busy receiver of webhooks alone for as long as it asks', async () => {
  const server = createServer((_, response) => response.writeHead(429, { 'retry-after': '900' }).end());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const webhooks = [{ url: `http://127.0.0.1:${server.address().port}`, secret: 's'.repeat(32) }];
  const { startRun, sql } = await deploy(servers, { webhooks });
  await startRun();
  const next =
    'SELECT extract(epoch FROM next_attempt_at - now()) / 60 AS minutes FROM webhook_deliveries WHERE attempts = 1';
  const { minutes } = await eventually(async () => (await sql(next))[0]);
  expect(Number(minutes)).toBeCloseTo(15, 0);
});
