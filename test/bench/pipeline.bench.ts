// npm run bench:pipeline. Real processes, Redis with a user for each site, and PostgreSQL with fsync on.
import { execFile } from 'node:child_process';
import { appendFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { createClient } from '#api';
import { startEmbeddedPostgres } from '#postgres';
import { joinSite } from '#site-agent';
import { settingsFor, spawnCoordinator, spawnUntil } from '../api/support/processes.js';
import { exampleData, fitLocally, planFor, VARIABLES, writeRows } from '../api/support/study.js';
import { ROOT, tributary } from '../support/cli.js';
import { query, startRedis } from '../servers/servers.js';

const SITES = Number(process.env.BENCH_SITES ?? 100);
const RUNS = Number(process.env.BENCH_RUNS ?? 200);
const IN_FLIGHT = Number(process.env.BENCH_IN_FLIGHT ?? 10);
const LARGE_ROWS = 1_000_000;
const SITE_ROWS = 300;

const folder = mkdtempSync(join(tmpdir(), 'tributary-bench-'));
const dataFolder = join(folder, 'data');
const children = [];
let postgres, redis, coordinator, admin;

function spread(milliseconds) {
  const sorted = milliseconds.toSorted((a, b) => a - b);
  const at = (share) => `${sorted[Math.ceil(share * sorted.length) - 1].toFixed(0)} ms`;
  return `median ${at(0.5)}, 95th percentile ${at(0.95)}, worst ${at(1)}`;
}

/** The sum of one of `ps`'s columns over some processes. */
async function total(column, processes) {
  const { stdout } = await promisify(execFile)('ps', [
    '-o',
    `${column}=`,
    '-p',
    processes.map(({ pid }) => pid).join(','),
  ]);
  return stdout
    .trim()
    .split(/\s+/)
    .reduce((sum, value) => sum + Number(value), 0);
}

/** Calls `probe` again and again until `work` is done, and returns what it found. */
async function sampleDuring(work, everyMs, probe) {
  let done = false;
  const finished = work.finally(() => (done = true));
  finished.catch(() => undefined);
  const samples = [];
  while (!done) {
    samples.push(await probe());
    await sleep(everyMs);
  }
  await finished;
  return samples;
}

async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** Enrols sites with different rows, spread over some processes, and submits a plan that asks them all. */
async function consortium(name, count, processCount) {
  const sites = [];
  for (let i = 0; i < count; i++) {
    const site = `${name}-${i}`;
    const first = (9 * i) % 900;
    const data = writeRows(join(folder, `${site}.csv`), 'north', first, first + SITE_ROWS);
    const { code } = await admin.inviteSite({ name: site });
    await joinSite({ folder: join(folder, site), url: coordinator.url, code, policy: { data, variables: VARIABLES } });
    sites.push({ name: site, data });
  }
  const agents = await Promise.all(
    Array.from({ length: processCount }, (_, share) => {
      const folders = sites.filter((_site, i) => i % processCount === share).map((site) => join(folder, site.name));
      return spawnUntil(/Connected/, [join(ROOT, 'test/bench/pipeline-agents.js'), ...folders]);
    }),
  );
  children.push(...agents);
  await admin.submitPlan({ plan: planFor(sites.map((site) => site.name)) });
  return { agents, expected: await fitLocally(sites) };
}

/** From submission until the result is in hand. */
async function timeRun(expected?) {
  let result;
  const milliseconds = await timed(async () => {
    const { id } = await admin.startRun({ plan: 'relapse' });
    expect((await admin.waitForRun(id)).failure).toBeNull();
    ({ result } = await admin.getResult(id));
  });
  if (expected) expect(result).toEqual(expected);
  return milliseconds;
}

beforeAll(async () => {
  mkdirSync(dataFolder);
  writeRows(join(dataFolder, 'internal.csv'), 'internal');
  [postgres, redis] = await Promise.all([startEmbeddedPostgres(join(folder, 'postgres')), startRedis()]);
  const signingKeyFile = join(folder, 'key.pem');
  const settings = settingsFor({ databaseUrl: postgres.url, queue: redis.address, signingKeyFile, dataFolder });
  coordinator = await spawnCoordinator(settings);
  children.push(coordinator);
  admin = createClient({
    url: coordinator.url,
    token: (await tributary(['admin-token'], { env: settings })).stdout.trim(),
  });
  await admin.registerDataset({ name: 'cohort', file: 'internal.csv' });
  console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.versions.node}; everything on this machine`);
});

afterAll(async () => {
  await Promise.all(children.map((child) => child.kill()));
  await Promise.all([postgres?.stop(), redis?.stop()]);
  rmSync(folder, { recursive: true, force: true });
});

it('three small sites', async () => {
  const { agents, expected } = await consortium('small', 3, 3);
  const latencies = [];
  for (let run = 0; run <= 30; run++) latencies.push(await timeRun(expected));
  await Promise.all(agents.map((agent) => agent.kill()));
  console.log(`\n3 sites of ${SITE_ROWS} rows, a process each, one run at a time, from submission to result:`);
  console.log(`  first run ${latencies[0].toFixed(0)} ms; the next 30: ${spread(latencies.slice(1))}`);
});

it('many sites and runs', async () => {
  const { agents, expected } = await consortium('site', SITES, Math.min(2, SITES));
  const count = async (table) => (await query(postgres.url, `SELECT count(*)::int FROM ${table}`))[0].count;
  const [resultsBefore, requestsBefore] = [await count('results'), await count('requests')];
  const latencies = [];
  let started = 0;
  async function analyst() {
    while (started++ < RUNS) latencies.push(await timeRun(expected));
  }
  const usage = (column) => Promise.all([total(column, [coordinator]), total(column, agents)]);
  const cpuBefore = await usage('times');
  const work = timed(() => Promise.all(Array.from({ length: IN_FLIGHT }, analyst)));
  const memory = await sampleDuring(work, 1000, () => usage('rss'));
  const seconds = (await work) / 1000;
  const cpu = (await usage('times')).map((after, i) => after - cpuBefore[i]);
  await Promise.all(agents.map((agent) => agent.kill()));

  expect((await count('results')) - resultsBefore).toBe(RUNS);
  expect(await admin.listDeadLetters()).toEqual([]);
  const peak = (column) => Math.round(Math.max(...memory.map((sample) => sample[column])) / 1024);
  console.log(
    `\n${SITES} sites of ${SITE_ROWS} rows in ${agents.length} processes, ${RUNS} runs, ${IN_FLIGHT} at a time:`,
  );
  console.log(
    `  none lost, each equal to fit; ${seconds.toFixed(0)} s; ${(await count('requests')) - requestsBefore} requests`,
  );
  console.log(
    `  ${(RUNS / seconds).toFixed(2)} runs a second (${((RUNS * SITES) / seconds).toFixed(0)} summaries a second)`,
  );
  console.log(`  latency: ${spread(latencies)}`);
  console.log(`  processor time: coordinator ${cpu[0]} s, all agents ${cpu[1]} s`);
  console.log(`  peak memory: coordinator ${peak(0)} MB, all agents ${peak(1)} MB`);
});

it('health during a large fit', async () => {
  const [header, ...rows] = readFileSync(exampleData('internal'), 'utf8').trimEnd().split('\n');
  const large = join(dataFolder, 'large.csv');
  writeFileSync(large, `${header}\n`);
  for (let written = 0; written < LARGE_ROWS; written += rows.length) appendFileSync(large, `${rows.join('\n')}\n`);
  await admin.registerDataset({ name: 'large', file: 'large.csv' });
  const studies = [{ name: 'typed', n: 5000, models: [{ formula: 'relapse ~ age + sex', estimates: { age: 0.02 } }] }];
  await admin.submitPlan({ plan: planFor([], { data: 'large', studies }) });

  const work = timeRun();
  const latencies = await sampleDuring(work, 10, () => timed(() => admin.health()));
  const [{ attempts }] = await query(postgres.url, 'SELECT attempts FROM runs ORDER BY position DESC LIMIT 1');
  expect(attempts).toBe(1);
  console.log(
    `\nA run on ${LARGE_ROWS.toLocaleString('en')} internal rows took ${((await work) / 1000).toFixed(1)} s, in one attempt:`,
  );
  console.log(`  ${latencies.length} health checks meanwhile: ${spread(latencies)}\n`);
});
