// How a site's answer slows as its record of releases grows.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readStudyRows } from '#analysis';
import { Ledger, policyWith, prepareSummary } from '#disclosure';
import { parsePlan } from '#protocol';
import { historyOf, readingOf } from '#site-agent';
import { median } from './measure.js';
import { logistic } from './workloads.js';

const ROWS = 400_000;

/** The seconds for the second and the twentieth question. All are about as large, and the file grows by 3 rows before each. */
export async function timeQuestions(folder) {
  const { data } = logistic(ROWS + 60);
  const [names, columns] = [Object.keys(data), Object.values(data)];
  const lines = Array.from(columns[0], (_, i) => columns.map((column) => Number(column[i].toFixed(3))).join());
  const policy = policyWith({ data: join(folder, 'site.csv'), variables: names });
  mkdirSync(join(folder, 'releases'));
  const ledger = new Ledger(join(folder, 'releases'));
  const measured = ['x1', 'x2', 'x3', 'x4', 'x6', 'x7', 'x8'];
  const pairs = measured.flatMap((first, k) => measured.slice(0, k).map((second) => `${first} + ${second}`));
  const seconds = [];
  for (const [k, terms] of pairs.slice(0, 20).entries()) {
    writeFileSync(policy.data, [names.join(), ...lines.slice(0, ROWS + 3 * k), ''].join('\n'));
    const formula = `y ~ ${terms} + x5 + x10`;
    const studies = [{ name: 'site', site: 'site', models: [{ formula }] }];
    const plan = parsePlan({ model: 'logistic', formula, data: 'internal', studies });
    const rounds = [];
    let verdict;
    for (let round = 0; round < (k === 1 || k === 19 ? 7 : 1); round++) {
      const start = performance.now();
      const rows = await readStudyRows(plan, 'site', policy.data, readingOf(policy));
      verdict = prepareSummary(rows, policy, historyOf(rows, policy, ledger));
      rounds.push((performance.now() - start) / 1000);
    }
    if (verdict.prepared) ledger.record(verdict.prepared);
    seconds.push(median(rounds));
  }
  return [seconds[1], seconds[19]];
}
