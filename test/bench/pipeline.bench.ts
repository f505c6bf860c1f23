// npm run bench:pipeline
import { execFile } from 'node:child_process';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { exampleData, planFor } from '../api/support/study.js';
import { buildRelease } from '../release/released.js';
import { SITE_ROWS, startStage } from './pipeline-stage.js';

const SITES = Number(process.env.BENCH_SITES ?? 100);
const RUNS = Number(process.env.BENCH_RUNS ?? 100);
const IN_FLIGHT = Number(process.env.BENCH_IN_FLIGHT ?? 10);
const LARGE_ROWS = 1_000_000;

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

it('three small sites', async () => {
  console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.versions.node}; everything on this machine`);
  const { addSites, timeRun } = await startStage();
  const { expected } = await addSites(3, 3);
  const latencies = [];
  for (let run = 0; run <= 30; run++) latencies.push(await timeRun(expected));
  console.log(`\n3 sites of ${SITE_ROWS} rows, a process each, one run at a time, from submission to result:`);
  console.log(`  first run ${latencies[0].toFixed(0)} ms; the next 30: ${spread(latencies.slice(1))}`);
});

let releasedRate;

it.each(['release 0.1', 'today'])('many sites and runs: %s', async (version) => {
  const { admin, coordinator, sql, addSites, timeRun } = await startStage(
    version === 'today' ? undefined : buildRelease(),
  );
  const { agents, expected } = await addSites(SITES, Math.min(2, SITES));
  const count = async (table) => (await sql(`SELECT count(*)::int FROM ${table}`))[0].count;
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

  expect(await count('results')).toBe(RUNS);
  expect(await admin.listDeadLetters()).toEqual([]);
  const each = (total) => `${((1000 * total) / RUNS / SITES).toFixed(1)} ms`;
  const peak = (column) => Math.round(Math.max(...memory.map((sample) => sample[column])) / 1024);
  console.log(
    `\n${version}: ${SITES} sites of ${SITE_ROWS} rows in ${agents.length} processes, ${RUNS} runs, ${IN_FLIGHT} at a time:`,
  );
  console.log(`  none lost; ${seconds.toFixed(0)} s; ${await count('requests')} requests`);
  console.log(
    `  ${(RUNS / seconds).toFixed(2)} runs a second (${((RUNS * SITES) / seconds).toFixed(0)} summaries a second)`,
  );
  if (version !== 'today') releasedRate = RUNS / seconds;
  else if (releasedRate) console.log(`  ${(RUNS / seconds / releasedRate).toFixed(2)} times those of release 0.1`);
  console.log(`  latency: ${spread(latencies)}`);
  console.log(`  processor time for a summary: coordinator ${each(cpu[0])}, agent ${each(cpu[1])}`);
  console.log(`  peak memory: coordinator ${peak(0)} MB, all agents ${peak(1)} MB`);
});

it('health during a large fit', async () => {
  const { admin, dataFolder, sql, timeRun } = await startStage();
  const [header, ...rows] = readFileSync(exampleData('internal'), 'utf8').trimEnd().split('\n');
  const large = join(dataFolder, 'large.csv');
  writeFileSync(large, `${header}\n`);
  for (let written = 0; written < LARGE_ROWS; written += rows.length) appendFileSync(large, `${rows.join('\n')}\n`);
  await admin.registerDataset({ name: 'large', file: 'large.csv' });
  const studies = [{ name: 'typed', n: 5000, models: [{ formula: 'relapse ~ age + sex', estimates: { age: 0.02 } }] }];
  await admin.submitPlan({ plan: planFor([], { data: 'large', studies }) });

  const work = timeRun();
  const latencies = await sampleDuring(work, 10, () => timed(() => admin.health()));
  const [{ attempts }] = await sql('SELECT attempts FROM runs ORDER BY position DESC LIMIT 1');
  expect(attempts).toBe(1);
  console.log(
    `\nA run on ${LARGE_ROWS.toLocaleString('en')} internal rows took ${((await work) / 1000).toFixed(1)} s, in one attempt:`,
  );
  console.log(`  ${latencies.length} health checks meanwhile: ${spread(latencies)}\n`);
});
