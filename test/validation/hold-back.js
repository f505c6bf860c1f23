// Does holding rows back bias a site's figures? Each replication releases a summary, changes the file by a few rows,
// and asks again. Prints the table of docs/validation.md.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { readStudyRows } from '#analysis';
import { RefusalError } from '#common';
import { Ledger, policyWith, prepareSummary } from '#disclosure';
import { hashOf, parsePlan } from '#protocol';
import { randomSource } from '../support/random.js';

const { values } = parseArgs({ options: { replications: { type: 'string', default: '4000' } } });
const ROWS = 800;
const COLUMNS = ['x', 'rare', 'y', 'time', 'status'];
const POLICY = policyWith({ data: 'site', variables: COLUMNS });

function patients({ normal, bernoulli, exponential, uniform }, count) {
  return Array.from({ length: count }, () => {
    const [x, rare, death, seen] = [normal(), bernoulli(0.1), 5 * exponential(), 2 + 8 * uniform()];
    const y = bernoulli(1 / (1 + Math.exp(1.5 - 0.5 * x - rare)));
    return { x, rare, y, time: Math.min(death, seen), status: Number(death < seen) };
  });
}

const LOGISTIC = {
  model: 'logistic',
  formula: 'y ~ x + rare',
  study: { models: [{ formula: 'y ~ x + rare', terms: ['(Intercept)', 'x', 'rare'] }] },
};
const survivalAt = (time) => ({
  model: 'cox',
  formula: 'Surv(time, status) ~ x',
  study: { baseline: 'shared', survival: [{ subgroup: 'x > 0', time }] },
});
const regression = (name, change) => ({
  name,
  change,
  before: LOGISTIC,
  after: LOGISTIC,
  truth: { intercept: -1.5, x: 0.5, rare: 1 },
});
const SETTINGS = [
  regression('3 new rows', (rows, random) => [...rows, ...patients(random, 3)]),
  regression('25 new rows, few of them cases or rare', (rows, random) => [...rows, ...patients(random, 25)]),
  regression('one row corrected', (rows, random) => [...patients(random, 1), ...rows.slice(1)]),
  regression('two rows removed', (rows) => rows.slice(2)),
  {
    name: 'survival at 3.1 after survival at 3',
    change: (rows) => rows,
    before: survivalAt(3),
    after: survivalAt(3.1),
    truth: { survival: Math.exp(-3.1 / 5) },
  },
];

async function ask(rows, { study, ...model }, ledger) {
  const data = Object.fromEntries(COLUMNS.map((name) => [name, rows.map((row) => row[name])]));
  const plan = parsePlan({ ...model, data: 'internal', studies: [{ name: 'site', site: 'site', ...study }] });
  const history = ledger && { releases: ledger.releases(), source: hashOf(data), dataAsOf: '2030-01-01' };
  const { summary, prepared } = prepareSummary(await readStudyRows(plan, 'site', data), POLICY, history);
  if (prepared) ledger.record(prepared);
  return summary;
}

async function replicate({ name, change, before, after }, replication) {
  const random = randomSource(`${name} ${replication}`);
  const folder = mkdtempSync(join(tmpdir(), 'tributary-hold-back-'));
  try {
    const [ledger, rows] = [new Ledger(folder), patients(random, ROWS)];
    await ask(rows, before, ledger);
    const changed = change(rows, random);
    return { safe: await ask(changed, after, ledger), whole: await ask(changed, after) };
  } catch (error) {
    if (!(error instanceof RefusalError)) throw error;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const average = (list) => list.reduce((total, value) => total + value, 0) / list.length;
const print = (...cells) => console.log(`| ${cells.join(' | ')} |`);
print('change', 'figure', 'refused', 'rows held back', 'shift, in standard errors', 'coverage', 'with all rows');
print(...Array(7).fill('---'));
for (const setting of SETTINGS) {
  const pairs = [];
  for (let k = 0; k < Number(values.replications); k++) pairs.push(await replicate(setting, k));
  const answered = pairs.filter(Boolean);
  Object.entries(setting.truth).forEach(([figure, truth], j) => {
    const se = ({ covariance }) => Math.sqrt(covariance[j][j]);
    const typical = average(answered.map(({ whole }) => se(whole)));
    const shifts = answered.map(({ safe, whole }) => (safe.estimates[j] - whole.estimates[j]) / typical);
    const shift = average(shifts);
    const error = Math.sqrt(average(shifts.map((one) => (one - shift) ** 2)) / shifts.length);
    const coverage = (side) =>
      average(answered.map((pair) => Number(Math.abs(pair[side].estimates[j] - truth) < 1.96 * se(pair[side]))));
    const held = average(answered.map(({ safe, whole }) => whole.n - safe.n));
    const about =
      j === 0 ? [setting.name, figure, pairs.length - answered.length, held.toFixed(1)] : ['', figure, '', ''];
    print(
      ...about,
      `${shift.toFixed(3)} ± ${error.toFixed(3)}`,
      coverage('safe').toFixed(3),
      coverage('whole').toFixed(3),
    );
    // A twentieth of a standard error costs a 95% interval 0.0003 of its coverage.
    if (Math.abs(shift) > 0.05 + 3 * error) process.exitCode = 1;
  });
}
