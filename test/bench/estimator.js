// Times Tributary beside R on the same generated data, checks that they agree, and prints a Markdown table.
// Arguments choose among its parts.
import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { firstFit, median, timeBareNode, timeCommand, timeFit, timeInTurn } from './measure.js';
import { peerVersion, timePeer } from './peer.js';
import { timeBlur } from './releases.js';
import * as workloads from './workloads.js';

const SMALL = { warmUps: 3000, rounds: 7, calls: 1000 };
const MEDIUM = { warmUps: 30, rounds: 21, calls: 1 };
const LARGE = { warmUps: 2, rounds: 5, calls: 1 };
/** In standard errors. R stops iterating sooner than Tributary does. */
const AGREEMENT = 1e-3;
const ONCE = { warmUps: 0, rounds: 1, calls: 1 };
const FRESH_PROCESSES = 5;
const EXAMPLE = fileURLToPath(new URL('../../examples/logistic.yaml', import.meta.url));

const folder = mkdtempSync(join(tmpdir(), 'tributary-bench-'));
let largestGap = 0;

const duration = (seconds) => (seconds < 1 ? `${(seconds * 1000).toPrecision(3)} ms` : `${seconds.toPrecision(3)} s`);
const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);

function requireAgreement(work, { coefficients }, peer) {
  coefficients.forEach(({ term, internal }, j) => {
    const gap =
      Math.max(Math.abs(internal.estimate - peer.estimate[j]), Math.abs(internal.se - peer.se[j])) / peer.se[j];
    if (!(gap < AGREEMENT)) throw new Error(`${work}: ${term} differs from R by ${gap} standard errors.`);
    largestGap = Math.max(largestGap, gap);
  });
}

function besidePeer(work, own, peer) {
  requireAgreement(work, own.result, peer);
  const [ours, theirs] = [median(own.seconds), median(peer.seconds)];
  row(work, duration(ours), `R: ${duration(theirs)}`, `${(theirs / ours).toFixed(1)} × faster`);
  return ours;
}

function besideItself(work, value, [name, base], show) {
  row(work, show(value), `${name}: ${show(base)}`, `${(value / base).toFixed(2)} ×`);
}

async function inMemory(work, plan, effort) {
  return besidePeer(work, await timeFit(plan, effort), timePeer(folder, plan, effort));
}

/** Fresh processes of the two take turns, and each makes one fit. */
function firstFits(work, plan, rounds = FRESH_PROCESSES) {
  const fitOnce = firstFit(folder, plan);
  const turns = Array.from({ length: rounds }, () => [fitOnce(), timePeer(folder, plan, ONCE)]);
  const [own, peer] = [0, 1].map((side) => ({
    ...turns[0][side],
    seconds: turns.flatMap((turn) => turn[side].seconds),
  }));
  return { seconds: besidePeer(work, own, peer), megabytes: median(turns.map(([{ megabytes }]) => megabytes)) };
}

async function scaling(name, workload, work) {
  const plan = workloads[workload](1e6);
  const large = firstFits(work, plan);
  const tenths = Array.from({ length: FRESH_PROCESSES }, firstFit(folder, workloads[workload](1e5)));
  const tenth = (field) => ['100,000 rows', median(tenths.map((one) => one[field]))];
  besideItself(`${name}, ten times the rows: time`, large.seconds, tenth('seconds'), duration);
  besideItself(
    `${name}, ten times the rows: memory`,
    large.megabytes,
    tenth('megabytes'),
    (value) => `${value.toFixed(0)} MB`,
  );
  const warm = median((await timeFit(plan, LARGE)).seconds);
  besideItself(`${name}, later fits of one process`, warm, ['the first', large.seconds], duration);
}

function fromCsv() {
  const plan = workloads.logistic(1e6);
  const [csv, planFile] = [join(folder, 'rows.csv'), join(folder, 'plan.json')];
  const columns = Object.values(plan.data);
  writeFileSync(csv, `id,${Object.keys(plan.data)}\n`);
  for (let start = 0; start < 1e6; start += 1e4) {
    const line = (_, i) => `${start + i + 1},${columns.map((column) => Number(column[start + i].toFixed(6)))}\n`;
    appendFileSync(csv, Array.from({ length: 1e4 }, line).join(''));
  }
  writeFileSync(planFile, JSON.stringify({ ...plan, data: csv }));
  const own = timeCommand(['fit', planFile], 5);
  const work = '`tributary fit`, CSV of 1,000,000 × 12';
  besidePeer(work, own, timePeer(folder, plan, { warmUps: 0, rounds: 3, calls: 1 }, csv));
  row(`${work}: memory`, `${own.megabytes.toFixed(0)} MB`, '', '');
}

function command(work, args, rounds) {
  const seconds = median(timeCommand(args, rounds).seconds);
  row(work, duration(seconds), `Node alone: ${duration(median(timeBareNode(rounds)))}`, '');
}

/** Commands come first, because starting a process is slower from a large one. */
const PARTS = {
  commands() {
    command('`tributary fit`, small plan', ['fit', EXAMPLE], 41);
    command('`tributary run`, small plan, existing state', ['run', EXAMPLE, '--state', join(folder, 'state')], 9);
  },
  async paper() {
    for (const model of ['linear', 'logistic']) {
      await inMemory(
        `the paper's ${model} setting, n = 1,000, two reduced models`,
        workloads.paperSetting(model),
        SMALL,
      );
    }
  },
  logistic: () => scaling('logistic', 'logistic', 'logistic, 1,000,000 rows, 10 covariates, a reduced model of 5'),
  cox: () => scaling('Cox', 'cox', 'Cox, 1,000,000 rows, 10 covariates, 4 survival figures'),
  designs() {
    // R's robust variance for a Cox model takes time with the square of the rows, and hours for a million.
    for (const [name, design, n] of [
      ['logistic', 'weighted', 1e6],
      ['logistic', 'clustered', 1e6],
      ['cox', 'late-entering', 1e6],
      ['cox', 'weighted', 2e4],
      ['cox', 'clustered', 2e4],
    ]) {
      const plan = workloads.designed(workloads[name](n), design);
      const work = `${name}, ${n.toLocaleString('en')} ${design} rows`;
      firstFits(work, plan, 3);
    }
  },
  async sensitivity() {
    for (const name of ['logistic', 'cox']) {
      const plan = workloads[name](1e6);
      const [skipped, included] = await timeInTurn([{ ...plan, sensitivity: false }, plan], { ...LARGE, rounds: 15 });
      besideItself(`${name}, 1,000,000 rows, with the sensitivity`, included, ['without', skipped], duration);
    }
  },
  async studies() {
    const many = { ...workloads.logistic(1e5, 200), sensitivity: false };
    const plans = [{ ...many, studies: many.studies.slice(0, 1) }, many, { ...many, weighting: 'random' }];
    const [oneStudy, fixed, random] = await timeInTurn(plans, MEDIUM);
    besideItself('200 studies of one model, n = 100,000, no sensitivity', fixed, ['one study', oneStudy], duration);
    besideItself('the same under `weighting: random`', random, ['fixed', fixed], duration);
  },
  async releases() {
    for (const [model, [exact, blurred]] of Object.entries(await timeBlur())) {
      besideItself(`a blurred ${model} summary of a million rows`, blurred, ['exact', exact], duration);
    }
  },
  csv: fromCsv,
};

try {
  console.log(`${cpus().length} cores of ${cpus()[0].model}; Node ${process.versions.node}; ${peerVersion()}\n`);
  row('work', 'Tributary', 'beside', 'ratio');
  row(...Array(4).fill('---'));
  for (const part of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS)) await PARTS[part]();
  console.log(
    `\nInternal estimates and standard errors agree with R to ${largestGap.toExponential(0)} standard errors.`,
  );
} finally {
  rmSync(folder, { recursive: true, force: true });
}
