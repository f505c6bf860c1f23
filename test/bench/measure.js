// Ways to time Tributary. Run as a program, it makes the first fit of a fresh process.
import { spawnSync } from 'node:child_process';
import { openSync, readFileSync, readSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { fit } from 'tributary-stats';
import { peakMegabytes } from './peak-memory.js';

const CLI = fileURLToPath(new URL('../../dist/apps/cli/src/main.js', import.meta.url));
const REPORT_MEMORY = new URL('peak-memory.js?report', import.meta.url).href;

export function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

export async function timeFit(plan, { warmUps, rounds, calls }) {
  let result;
  for (let i = 0; i < warmUps; i++) await fit(plan);
  const seconds = [];
  for (let round = 0; round < rounds; round++) {
    const start = performance.now();
    for (let i = 0; i < calls; i++) result = await fit(plan);
    seconds.push((performance.now() - start) / 1000 / calls);
  }
  return { seconds, result };
}

/** Each plan's median time. They take turns, so that a slow spell of the machine falls on all alike. */
export async function timeInTurn(plans, { warmUps, rounds, calls }) {
  const seconds = plans.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [k, plan] of plans.entries()) {
      seconds[k].push(...(await timeFit(plan, { warmUps: round === 0 ? warmUps : 0, rounds: 1, calls })).seconds);
    }
  }
  return seconds.map(median);
}

function runNode(args) {
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  if (status !== 0) throw new Error(stderr);
  return { seconds: (performance.now() - start) / 1000, stdout, stderr };
}

export function timeBareNode(rounds) {
  return Array.from({ length: rounds }, () => runNode(['--eval', '0']).seconds);
}

/** Wall time of the whole command, and its peak memory from a first run that is not timed. */
export function timeCommand(args, rounds) {
  const { stdout, stderr } = runNode(['--import', REPORT_MEMORY, CLI, ...args, '--json']);
  return {
    seconds: Array.from({ length: rounds }, () => runNode([CLI, ...args]).seconds),
    megabytes: Number(stderr.trim().split('\n').at(-1)),
    result: JSON.parse(stdout),
  };
}

/** Writes a plan's columns as raw doubles, one after another, so that every process fits exactly the same numbers. */
export function writeColumns(folder, data) {
  const doubles = join(folder, 'columns.bin');
  const columns = Object.values(data);
  writeFileSync(doubles, Buffer.concat(columns.map(({ buffer }) => new Uint8Array(buffer))));
  return { doubles, columns: Object.keys(data), n: columns[0].length };
}

/**
 * What makes the first fit of a fresh process, and gives its seconds, its result, and the growth in the process's peak
 * memory from reading the columns and fitting them.
 */
export function firstFit(folder, { data, ...plan }) {
  const job = join(folder, 'job.json');
  writeFileSync(job, JSON.stringify({ plan, ...writeColumns(folder, data) }));
  return () => JSON.parse(runNode([fileURLToPath(import.meta.url), job]).stdout);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const { plan, doubles, columns, n } = JSON.parse(readFileSync(process.argv[2], 'utf8'));
  const before = peakMegabytes();
  const file = openSync(doubles);
  const data = Object.fromEntries(columns.map((name) => [name, new Float64Array(n)]));
  for (const column of Object.values(data)) readSync(file, column);
  const start = performance.now();
  const result = await fit({ ...plan, data });
  const seconds = (performance.now() - start) / 1000;
  console.log(JSON.stringify({ seconds, megabytes: peakMegabytes() - before, result }));
}
