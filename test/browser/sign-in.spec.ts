import { once } from 'node:events';
import { createServer } from 'node:http';
import Provider from 'oidc-provider';
import { expect, it, onTestFinished } from 'vitest';
import { createClient } from '#api';
import { deploy, refusal, useServers } from '../api/support/deployment.js';
import { freePort } from '../servers/servers.js';
import { button, describeInBrowser, expectSound, heading } from './support/browser.js';

const GROUPS = { ada: ['staff', 'biostatistics'], visitor: ['staff'] };

/** A real provider, whose login page signs in whoever it is told to. */
async function startProvider(dashboard) {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const issuer = `http://127.0.0.1:${server.address().port}`;
  const provider = new Provider(issuer, {
    clients: [{ client_id: 'tributary', client_secret: 'secret', redirect_uris: [`${dashboard}/`] }],
    claims: { email: ['email'], profile: ['groups'] },
    features: { devInteractions: { enabled: false } },
    findAccount: (_, sub) => ({
      accountId: sub,
      claims: () => ({ sub, email: `${sub}@example.org`, groups: GROUPS[sub] }),
    }),
  });
  const state = { issuer, accountId: 'ada' };
  server.on('request', async (request, response) => {
    if (!request.url.startsWith('/interaction')) return provider.callback()(request, response);
    const { accountId } = state;
    const grant = new provider.Grant({ accountId, clientId: 'tributary' });
    grant.addOIDCScope('openid email profile');
    await provider.interactionFinished(request, response, {
      login: { accountId },
      consent: { grantId: await grant.save() },
    });
  });
  return state;
}

describeInBrowser('OpenID Connect', (open) => {
  const servers = useServers();

  it('signs a person in under their own name, with the role of their group', async () => {
    const port = await freePort();
    const publicUrl = `http://127.0.0.1:${port}`;
    const provider = await startProvider(publicUrl);
    const oidc = { issuer: provider.issuer, clientId: 'tributary', clientSecret: 'secret', publicUrl };
    const { url, audited, sql } = await deploy(servers, { port, oidc: { ...oidc, analyst: ['biostatistics'] } });
    async function signIn() {
      const page = await open(`${url}/#/plans`, { alsoOrigin: provider.issuer });
      const through = page.getByRole('button', { name: /Sign in with/ });
      await through.waitFor();
      await expectSound(page, 'sign-in-provider');
      await through.click();
      return page;
    }
    const clientOf = async (page) =>
      createClient({ url, token: await page.evaluate('Object.values(sessionStorage)[0]') });

    const page = await signIn();
    await heading(page, 'Plans').waitFor();
    expect(page.url()).toBe(`${url}/#/plans`);
    const ada = await clientOf(page);
    await ada.startRun({ plan: 'relapse' });
    expect((await audited('run.started'))[0].actor).toBe('person:ada@example.org');
    expect(await refusal(ada.listTokens())).toMatch(/^403/);
    await button(page, 'Sign out').click();
    await expect.poll(() => refusal(ada.listRuns())).toMatch(/^401/);

    const later = await signIn();
    await heading(later, 'Plans').waitFor();
    const [{ hours }] = await sql(`SELECT extract(epoch FROM max(expires_at) - now()) / 3600 AS hours FROM tokens`);
    expect(Number(hours)).toBeCloseTo(8, 1);

    provider.accountId = 'visitor';
    expect(await (await signIn()).getByRole('alert').textContent()).toContain('none of the groups');
    const forged = { query: '?code=made-up&state=a', attempt: 'a b c' };
    expect(await refusal(createClient({ url }).finishSignIn(forged))).toBe('401 sign-in-failed');
  });
});
