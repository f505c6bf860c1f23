import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';
import { describe, expect, it, onTestFinished } from 'vitest';
import { deploy, start, useServers } from './support/deployment.js';
import { eventually } from './support/eventually.js';

const secret = 'a secret of at least thirty-two characters';

/** Answers with these statuses in turn, and then with 204. */
async function receiver(statuses = []) {
  const received = [];
  const server = createServer(async (request, response) => {
    received.push({ path: request.url, headers: request.headers, body: await text(request) });
    response.writeHead(statuses.shift() ?? 204, { location: '/elsewhere' }).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  return { received, webhooks: [{ url: `http://127.0.0.1:${server.address().port}/private-path`, secret }] };
}

describe('a webhook', () => {
  const servers = useServers();

  it('is signed, and tells how each run ended', async () => {
    const { received, webhooks } = await receiver();
    const { admin, sites, startRun } = await deploy(servers, { sites: ['north'], webhooks });
    const ids = [await startRun(), await startRun(), await startRun()];
    await sites[0].answer(ids[0]);
    await sites[0].answer(ids[1], { status: 'refused', rule: 'small-cell' });
    await admin.cancelRun(ids[2]);
    await eventually(() => received.length === 3);

    const told = received.map(({ body }) => JSON.parse(body).run);
    expect(ids.map((id) => told.find((run) => run.id === id).status)).toEqual(['succeeded', 'failed', 'cancelled']);
    for (const { headers, body } of received) {
      const signed = `${headers['webhook-id']}.${headers['webhook-timestamp']}.${body}`;
      expect(headers['webhook-signature']).toBe(`v1,${createHmac('sha256', secret).update(signed).digest('base64')}`);
    }
  });

  it("with a whsec_ secret verifies in Standard Webhooks' library, and at a receiver that keys with the text", async () => {
    const encoded = `whsec_${Buffer.from(secret).toString('base64')}`;
    const { received, webhooks } = await receiver([401]);
    const { startRun, audited } = await deploy(servers, { webhooks: [{ ...webhooks[0], secret: encoded }] });
    const id = await startRun();
    await eventually(async () => (await audited('webhook.delivered')).length);
    const [first, { headers, body }] = received;
    expect(new Webhook(encoded).verify(first.body, first.headers).run.id).toBe(id);
    const signed = `${headers['webhook-id']}.${headers['webhook-timestamp']}.${body}`;
    expect(headers['webhook-signature']).toBe(`v1,${createHmac('sha256', encoded).update(signed).digest('base64')}`);
  });

  it('is tried again after a failure, across a restart, under the same id', async () => {
    const { received, webhooks } = await receiver([503]);
    const { coordinator, config, startRun, audited } = await deploy(servers, { webhooks });
    await startRun();
    await eventually(() => received.length > 0);
    await coordinator.close();
    await start(config);
    expect((await eventually(async () => (await audited('webhook.delivered'))[0])).details).toEqual({ attempts: 2 });
    expect(received.map(({ headers }) => headers['webhook-id'])).toEqual(
      Array(2).fill(received[0].headers['webhook-id']),
    );
  });

  it('follows no redirect, becomes a dead letter when it cannot succeed, and can be sent again', async () => {
    const { received, webhooks } = await receiver([307, 500, 500]);
    const { admin, startRun, sql, audited, everythingStored, logText } = await deploy(servers, {
      webhooks,
      sweepSeconds: 0.1,
    });
    const nextLetter = () => eventually(async () => (await admin.listDeadLetters())[0]);
    const id = await startRun();
    const redirected = await nextLetter();
    expect(redirected).toMatchObject({ kind: 'webhook', runId: id, reason: expect.stringContaining('HTTP 307') });

    await admin.retryDeadLetter(redirected.id);
    const lastChance =
      'UPDATE webhook_deliveries SET attempts = 7, next_attempt_at = now() WHERE attempts = 1 RETURNING 1';
    await eventually(async () => (await sql(lastChance)).length);
    const exhausted = await nextLetter();
    expect(exhausted.reason).toContain('HTTP 500');

    await admin.retryDeadLetter(exhausted.id);
    await eventually(async () => (await audited('webhook.delivered')).length);
    expect(received.map(({ path }) => path)).toEqual(Array(4).fill('/private-path'));
    expect((await everythingStored()) + logText()).not.toMatch(/private-path|thirty-two/);
  });
});
