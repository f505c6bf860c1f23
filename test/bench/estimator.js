// Times Tributary beside R on the same generated data, checks that they agree, and prints a Markdown table.
import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { fitMegabytes, median, timeBareNode, timeCommand, timeFit, timeInTurn } from './measure.js';
import { peerVersion, timePeer } from './peer.js';
import * as workloads from './workloads.js';

const SMALL = { warmUps: 3000, rounds: 7, calls: 1000 };
const MEDIUM = { warmUps: 30, rounds: 21, calls: 1 };
const LARGE = { warmUps: 2, rounds: 5, calls: 1 };
/** In standard errors. R stops iterating sooner than Tributary does. */
const AGREEMENT = 1e-3;
const EXAMPLE = fileURLToPath(new URL('../../examples/logistic.yaml', import.meta.url));

const folder = mkdtempSync(join(tmpdir(), 'tributary-bench-'));
let largestGap = 0;

const duration = (seconds) => (seconds < 1 ? `${(seconds * 1000).toPrecision(3)} ms` : `${seconds.toPrecision(3)} s`);
const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);
const judged = (target, met) => [target, met ? 'met' : '**missed**'];

function requireAgreement(work, { coefficients }, peer) {
  coefficients.forEach(({ term, internal }, j) => {
    const gap =
      Math.max(Math.abs(internal.estimate - peer.estimate[j]), Math.abs(internal.se - peer.se[j])) / peer.se[j];
    if (!(gap < AGREEMENT)) throw new Error(`${work}: ${term} differs from R by ${gap} standard errors.`);
    largestGap = Math.max(largestGap, gap);
  });
}

function besidePeer(work, own, peer, factor) {
  requireAgreement(work, own.result, peer);
  const [ours, theirs] = [median(own.seconds), median(peer.seconds)];
  row(
    work,
    duration(ours),
    `R: ${duration(theirs)}`,
    `${(theirs / ours).toFixed(1)} × faster`,
    ...judged(`${factor} × faster`, theirs >= factor * ours),
  );
  return ours;
}

function besideItself(work, value, [name, base], show, factor) {
  row(
    work,
    show(value),
    `${name}: ${show(base)}`,
    `${(value / base).toFixed(1)} ×`,
    ...judged(`at most ${factor} ×`, value <= factor * base),
  );
}

async function inMemory(work, plan, effort, factor) {
  return besidePeer(work, await timeFit(plan, effort), timePeer(folder, plan, effort), factor);
}

async function scaling(name, workload, work) {
  const large = await inMemory(work, workloads[workload](1e6), LARGE, 8);
  const tenth = median((await timeFit(workloads[workload](1e5), MEDIUM)).seconds);
  besideItself(`${name}, ten times the rows: time`, large, ['100,000 rows', tenth], duration, 12);
  const megabytes = (value) => `${value.toFixed(0)} MB`;
  besideItself(
    `${name}, ten times the rows: memory`,
    fitMegabytes(workload, 1e6),
    ['100,000 rows', fitMegabytes(workload, 1e5)],
    megabytes,
    12,
  );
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
  besidePeer(work, own, timePeer(folder, plan, { warmUps: 0, rounds: 3, calls: 1 }, csv), 5);
  row(`${work}: memory`, `${own.megabytes.toFixed(0)} MB`, '', '', ...judged('under 500 MB', own.megabytes < 500));
}

function command(work, args, rounds, limit) {
  const seconds = median(timeCommand(args, rounds).seconds);
  row(
    work,
    duration(seconds),
    `Node alone: ${duration(median(timeBareNode(rounds)))}`,
    '',
    ...judged(`under ${limit} s`, seconds < limit),
  );
}

try {
  console.log(`${cpus().length} cores of ${cpus()[0].model}; Node ${process.versions.node}; ${peerVersion()}\n`);
  row('work', 'Tributary', 'beside', 'ratio', 'target', '');
  row(...Array(6).fill('---'));
  // First, because starting a process is slower from a large one.
  command('`tributary fit`, small plan', ['fit', EXAMPLE], 41, 0.4);
  command('`tributary run`, small plan, existing state', ['run', EXAMPLE, '--state', join(folder, 'state')], 9, 5);
  for (const model of ['linear', 'logistic']) {
    await inMemory(
      `the paper's ${model} setting, n = 1,000, two reduced models`,
      workloads.paperSetting(model),
      SMALL,
      2,
    );
  }
  await scaling('logistic', 'logistic', 'logistic, 1,000,000 rows, 10 covariates, a reduced model of 5');
  await scaling('Cox', 'cox', 'Cox, 1,000,000 rows, 10 covariates, 4 survival figures');
  for (const name of ['logistic', 'cox']) {
    const plan = workloads[name](1e6);
    const [skipped, included] = await timeInTurn([{ ...plan, sensitivity: false }, plan], { ...LARGE, rounds: 15 });
    besideItself(`${name}, 1,000,000 rows, with the sensitivity`, included, ['without', skipped], duration, 1.1);
  }
  const many = { ...workloads.logistic(1e5, 200), sensitivity: false };
  const [oneStudy, fixed, random] = await timeInTurn(
    [{ ...many, studies: many.studies.slice(0, 1) }, many, { ...many, weighting: 'random' }],
    MEDIUM,
  );
  besideItself('200 studies of one model, n = 100,000, no sensitivity', fixed, ['one study', oneStudy], duration, 2);
  besideItself('the same under `weighting: random`', random, ['fixed', fixed], duration, 2);
  fromCsv();
  console.log(
    `\nInternal estimates and standard errors agree with R to ${largestGap.toExponential(0)} standard errors.`,
  );
} finally {
  rmSync(folder, { recursive: true, force: true });
}
