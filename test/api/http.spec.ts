import { Ajv2020 } from 'ajv/dist/2020.js';
import { describe, expect, it } from 'vitest';
import { createClient, ROUTES, send } from '#api';
import { MAX_MESSAGE_BYTES } from '#protocol';
import { deploy, refusal, useServers } from './support/deployment.js';
import { eventually } from './support/eventually.js';

describe('the HTTP server', () => {
  const servers = useServers({ ownPostgres: true });

  it('describes every route in OpenAPI, and answers as described', async () => {
    const { admin, url, token, coordinator, sites, startRun } = await deploy(servers, { sites: ['north'] });
    const [done, open] = [await startRun(), await startRun()];
    await sites[0].answer(done);
    await sites[0].sendRaw({});
    await Promise.all([admin.waitForRun(done), sites[0].request(open)]);
    const schedule = await admin.createSchedule({ plan: 'relapse', cron: '0 0 29 2 *' });
    const ids = { runs: done, sites: sites[0].id, plans: schedule.plan.id, schedules: schedule.id };
    ids.datasets = (await admin.listDatasets())[0].id;

    const document = await (await fetch(`${url}/api/v1/openapi.json`)).json();
    const described = Object.entries(document.paths).flatMap(([path, methods]) =>
      Object.keys(methods).map((method) => `${method.toUpperCase()} ${path.replace(/\{(\w+)\}/g, ':$1')}`),
    );
    const served = coordinator.routes.filter((route) => route.method !== 'HEAD' && route.url.startsWith('/api/'));
    expect(described.sort()).toEqual(served.map((route) => `${route.method} ${route.url}`).sort());

    const ajv = new Ajv2020({ strict: false, validateFormats: false });
    const compile = (schema) => ajv.compile({ ...schema, components: document.components });
    let checked = 0;
    for (const [path, methods] of Object.entries(document.paths)) {
      for (const { requestBody } of Object.values(methods)) {
        if (requestBody)
          expect(compile(requestBody.content['application/json'].schema)({ payload: 1 }), path).toBe(false);
      }
      const schema = methods.get?.responses[200].content['application/json']?.schema;
      if (
        !schema ||
        path.includes('/link/') ||
        methods.get.parameters.some((parameter) => parameter.in === 'query' && parameter.required)
      )
        continue;
      const address = url + path.replace('{id}', ids[path.split('/')[3]]).replace('{version}', '1');
      const response = await fetch(address, { headers: { authorization: `Bearer ${token}` } });
      const validate = compile(schema);
      expect([response.status, validate(await response.json()), validate.errors], path).toEqual([200, true, null]);
      checked++;
    }
    expect(checked).toBeGreaterThan(15);
  });

  it('says plainly what is wrong with a request', async () => {
    const { url, token, admin, sites } = await deploy(servers, { sites: ['north'] });
    async function post(path, body, headers = {}) {
      const response = await fetch(`${url}/api/v1${path}`, {
        method: 'POST',
        headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json', ...headers },
        body,
      });
      const { code, message } = (await response.json()).error;
      return `${response.status} ${code}: ${message}`;
    }
    const deep = `{"plan":{"a":${'['.repeat(100_000)}${']'.repeat(100_000)}}}`;

    expect(await post('/runs', '{"plan":')).toMatch(/^400 invalid-request: .*valid JSON/);
    expect(await post('/runs', 'plan=a', { 'content-type': 'application/xml' })).toMatch(/^415 not-json/);
    expect(await post('/runs', '{"plan":"relapse","quorum":-1,"dedline":1}')).toMatch(
      /^400 .*`quorum` must be at least 0.*\n.*"dedline"/,
    );
    expect(await post('/runs', '{"plan":"relaps"}')).toMatch(/^404 unknown-plan: .*Did you mean "relapse"/);
    expect(await post('/runs', '{"plan":"relapse","version":2}')).toMatch(/^404 .*Its latest is 1/);
    expect(await post('/sites', '{"name":"a\\u0000b"}')).toMatch(/^400 .*name.*[Cc]ontrol characters/);
    expect(await post('/nowhere', '{}')).toMatch(/^404 no-such-route/);
    expect(await post('/runs/%E0%A4%A/cancel', '{}')).toMatch(/^400 invalid-request/);
    expect(await post('/runs', '{}'.padEnd(65_537))).toMatch(/^413 too-large: .*65536 bytes/);
    expect(await post('/plans', '{}'.padEnd(MAX_MESSAGE_BYTES))).toMatch(/^400 /);
    for (const path of ['/plans', `/sites/${sites[0].id}/replies`])
      expect(await post(path, deep)).toMatch(/^400 .*too deeply/);
    expect(await refusal(admin.submitPlan({ text: ' '.repeat(MAX_MESSAGE_BYTES) }))).toBe('413 too-large');
    expect(await refusal(admin.getRun("1' OR '1'='1"))).toBe('400 invalid-request');
  });

  it('limits the rate of requests, guesses at tokens included, but not of health checks', async () => {
    const { url, admin } = await deploy(servers, { rateLimit: 6 });
    const guesser = createClient({ url, token: 'trb_guess' });
    const answers = [];
    for (let guess = 0; guess < 5; guess++) answers.push(await refusal(guesser.whoAmI()));
    // Setting up took two.
    expect(answers).toEqual([...Array(4).fill('401 invalid-token'), '429 rate-limited']);
    const limited = await fetch(`${url}/api/v1/me`, { headers: { 'x-forwarded-for': '127.0.0.2' } });
    expect([limited.status, Number(limited.headers.get('retry-after')) > 0]).toEqual([429, true]);
    expect(await admin.ready()).toEqual({ status: 'ok' });
  });

  it('counts a client behind a proxy once whatever its port, at unknown routes too, and lets others through', async () => {
    const { url } = await deploy(servers, { rateLimit: 3, trustProxy: ['127.0.0.1'] });
    const statusFor = async (client) =>
      (await fetch(`${url}/api/v1/nowhere`, { headers: { 'x-forwarded-for': client } })).status;
    for (const host of ['192.0.2.1', '[2001:db8::1]']) {
      const statuses = [];
      for (let port = 5000; port < 5004; port++) statuses.push(await statusFor(`${host}:${port}`));
      expect(statuses).toEqual([404, 404, 404, 429]);
    }
  });

  it('reports metrics and writes its log as JSON lines', async () => {
    const { admin, sites, startRun, logText } = await deploy(servers, { sites: ['north'] });
    const [id] = [await startRun(), await startRun()];
    await sites[0].answer(id);
    await admin.waitForRun(id);
    await eventually(() => logText().includes('run ended'));

    const metrics = await (await send(admin.connection, ROUTES.metrics, {})).text();
    expect(metrics.split('\n')).toEqual(
      expect.arrayContaining([
        'tributary_open_runs 1',
        'tributary_queue_up 1',
        'tributary_run_duration_seconds_count{status="succeeded"} 1',
        'tributary_site_messages_total{outcome="recorded"} 1',
        'tributary_http_request_duration_seconds_count{method="POST",route="/api/v1/runs",status="201"} 2',
        expect.stringMatching(/^tributary_site_last_contact_timestamp_seconds\{site="north"\} \d{10}/),
      ]),
    );
    const lines = logText()
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(lines).toContainEqual(
      expect.objectContaining({ level: 'info', route: '/api/v1/runs', status: 201, actor: 'token:root' }),
    );
    expect(lines.filter(({ level }) => level === 'error')).toEqual([]);
  });

  it('stays healthy but not ready while the database is away, and recovers', async () => {
    const { admin, startRun } = await deploy(servers);
    await servers.postgres.halt();
    try {
      expect(await admin.health()).toEqual({ status: 'ok' });
      expect([await refusal(admin.ready()), await refusal(admin.listRuns())]).toEqual(Array(2).fill('503 unavailable'));
    } finally {
      await servers.postgres.resume();
    }
    await eventually(() => admin.ready());
    expect((await admin.waitForRun(await startRun())).status).toBe('succeeded');
  });
});
