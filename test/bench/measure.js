// Ways to time Tributary. Run as a program, it measures the memory of one fit in a fresh process.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { fit } from 'tributary-stats';
import { peakMegabytes } from './peak-memory.js';
import * as workloads from './workloads.js';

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

/** The growth in peak memory from making the columns and fitting them, after a small fit has loaded all code. */
export function fitMegabytes(workload, n) {
  return Number(runNode([fileURLToPath(import.meta.url), workload, String(n)]).stdout);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const make = workloads[process.argv[2]];
  await fit(make(2000));
  const before = peakMegabytes();
  await fit(make(Number(process.argv[3])));
  console.log(peakMegabytes() - before);
}
