import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { describeWith } from '../../../test/support/requirements.js';
import { describeWithRedis, query, startPostgres, startRedis } from '../../../test/servers/servers.js';
import { Broker, grantSite, hashQueuePassword, replyQueue, requestQueue, revokeSite, siteAddress } from './index.js';

const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 20 });

function open(address, options = {}) {
  const broker = new Broker(address, { isOwner: true, ...options });
  onTestFinished(() => broker.close());
  return broker;
}

function collect(broker, name) {
  const received = [];
  broker.work(name, async (job) => void received.push(JSON.parse(job.data.message)));
  return received;
}

function behavesAsAQueue(start) {
  let server;
  beforeAll(async () => void (server = await start()));
  afterAll(() => server.stop());

  it('carries a message unchanged, and once for one id', async () => {
    const [broker, name] = [open({ url: server.url }), requestQueue(randomUUID())];
    const message = { z: 'nul \u0000 and a lone \ud800', a: 0.1 + 0.2 };
    await broker.send(name, 'request', 'one', message);
    await broker.send(name, 'request', 'one', message);
    await broker.send(name, 'request', 'two', 'last');
    const received = collect(broker, name);
    await eventually(() => expect(JSON.stringify(received)).toBe(JSON.stringify([message, 'last'])));
  });

  it("retries a failed job, and keeps the handler's error out of the queue", async () => {
    const errors = [];
    const broker = open({ url: server.url }, { onError: (error) => errors.push(error.message) });
    const name = requestQueue(randomUUID());
    broker.work(name, () => Promise.reject(new Error('row 7 holds SECRET')));
    await broker.send(name, 'request', 'one', {}, { attempts: 2, backoff: 1, removeOnFail: false });
    await eventually(async () => expect(await broker.queue(name).getFailedCount()).toBe(1));
    const job = await broker.queue(name).getJob('one');
    expect([job.failedReason, job.stacktrace]).toEqual(['failed', ['failed', 'failed']]);
    expect(errors).toEqual(['row 7 holds SECRET', 'row 7 holds SECRET']);
  });

  it('starts before the server does, and outlasts a restart', async () => {
    await server.halt();
    const [broker, name] = [open({ url: server.url }), requestQueue(randomUUID())];
    const received = collect(broker, name);
    await expect(broker.ready(200)).rejects.toThrow(/Cannot use the queue at \w+:\/\/127.*ECONNREFUSED/);
    expect(await broker.isReachable()).toBe(false);
    await server.resume();
    await broker.send(name, 'request', 'one', 1);
    await eventually(() => expect(received).toEqual([1]));
    await server.restart();
    await eventually(() => broker.send(name, 'request', 'two', 2));
    await eventually(() => expect(received).toContain(2));
  });

  it('closes while the server is away', async () => {
    const broker = open({ url: server.url });
    collect(broker, requestQueue(randomUUID()));
    await broker.ready();
    await server.halt();
    await expect(broker.close()).resolves.toBeUndefined();
    await server.resume();
  });

  it('serves 100 sites', async () => {
    const broker = open({ url: server.url });
    const names = Array.from({ length: 100 }, () => replyQueue(randomUUID()));
    const received = names.map((name) => collect(broker, name));
    await Promise.all(names.map((name, index) => broker.send(name, 'reply', 'one', index)));
    await eventually(() => expect(received).toEqual(names.map((_name, index) => [index])));
    if (broker.redis) return;
    const clients = await query(server.url, "SELECT 1 FROM pg_stat_activity WHERE backend_type = 'client backend'");
    expect(clients.length).toBeLessThanOrEqual(10);
  });
}

describe('the queue on PostgreSQL', () => behavesAsAQueue(startPostgres));
describeWithRedis('the queue on Redis', () => behavesAsAQueue(startRedis));

describeWith(['redis-server', 'openssl'], "a site's credentials, over TLS", () => {
  let server;
  beforeAll(async () => void (server = await startRedis({ tls: true })));
  afterAll(() => server.stop());

  async function enrol() {
    const id = randomUUID();
    const grant = () => grantSite(coordinator.redis, id, hashQueuePassword('p@ss/%'));
    const coordinator = open(server.address);
    await grant();
    const errors = [];
    const site = open(siteAddress(server.address, id, 'p@ss/%'), { onError: ({ message }) => errors.push(message) });
    return { id, coordinator, site, grant, errors };
  }

  it("reach its own queues and no other site's", async () => {
    const [{ id, coordinator, site }, other] = [await enrol(), randomUUID()];
    const [requests, replies] = [collect(site, requestQueue(id)), collect(coordinator, replyQueue(id))];
    await coordinator.send(requestQueue(id), 'request', 'one', 'asked');
    await coordinator.send(requestQueue(other), 'request', 'one', 'private');
    await site.send(replyQueue(id), 'reply', 'one', 'answered');
    await eventually(() => expect([requests, replies]).toEqual([['asked'], ['answered']]));

    const key = `tributary:${requestQueue(other)}:one`;
    expect(await coordinator.redis.exists(key)).toBe(1);
    await expect(site.queue(requestQueue(other)).getJob('one')).rejects.toThrow(/NOPERM/);
    await expect(site.send(replyQueue(other), 'reply', 'one', 'misplaced')).rejects.toThrow(/NOPERM/);
    for (const command of [['DEL', key], ['KEYS', '*'], ['SCAN', '0'], ['RANDOMKEY'], ['FLUSHALL'], ['ACL', 'LIST']]) {
      await expect(site.redis.call(...command), command[0]).rejects.toThrow(/NOPERM/);
    }
    await expect(site.redis.eval(`return redis.call('HGETALL', '${key}')`, 0)).rejects.toThrow(
      /can't access|NOPERM|ACL/,
    );
  });

  it('work again once a Redis that restarted empty is told of them, and end with revocation', async () => {
    const { id, coordinator, site, grant, errors } = await enrol();
    await site.ready();
    const requests = collect(site, requestQueue(id));
    await server.restart();
    await eventually(() => expect(errors.join()).toMatch(/WRONGPASS/));
    await grant();
    await coordinator.send(requestQueue(id), 'request', 'one', 'again');
    await eventually(() => expect(requests).toEqual(['again']));
    await revokeSite(coordinator.redis, id);
    await eventually(async () => expect(await site.isReachable()).toBe(false));
  });

  it('work for an agent that started before Redis knew them', async () => {
    const [id, errors, coordinator] = [randomUUID(), [], open(server.address)];
    const site = open(siteAddress(server.address, id, 'late'), { onError: ({ message }) => errors.push(message) });
    const requests = collect(site, requestQueue(id));
    await eventually(() => expect(errors.join()).toMatch(/WRONGPASS/));
    await grantSite(coordinator.redis, id, hashQueuePassword('late'));
    await coordinator.send(requestQueue(id), 'request', 'one', 'asked');
    await eventually(() => expect(requests).toEqual(['asked']));
  });

  it('are not sent to a server whose certificate is unknown', async () => {
    await expect(open({ url: server.url }).ready(2000)).rejects.toThrow(/self.signed/);
  });
});
