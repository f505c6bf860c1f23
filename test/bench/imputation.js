// Times imputing, fitting and updating beside mice with glm and pool, whole process against whole process, and measures
// memory against the number of copies. Arguments choose among `speed` and `memory`.
import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { randomSource } from '../support/random.js';
import { median, timeCommand } from './measure.js';

const FORMULA = 'died ~ age + sex + pressure + weight + smoker + stage';
/** In standard errors. Each side's estimate has a Monte Carlo error of up to a seventh of one. */
const AGREEMENT = 0.6;
const MICE = `
suppressMessages({ library(mice); library(jsonlite) })
copies <- mice(read.csv(commandArgs(TRUE), stringsAsFactors = TRUE, na.strings = ""), m = 20, seed = 1, printFlag = FALSE)
cat(toJSON(summary(pool(with(copies, glm(${FORMULA}, binomial)))), digits = NA))`;

const folder = mkdtempSync(join(tmpdir(), 'tributary-bench-'));
const [csv, planFile, script] = ['rows.csv', 'plan.json', 'mice.R'].map((name) => join(folder, name));
const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);

/** Two numbers, a factor of two levels and one of three have gaps, in about half of the rows between them. */
function writeRows(n) {
  const { normal, bernoulli } = randomSource('imputation');
  const line = () => {
    const age = 60 + 10 * normal();
    const male = bernoulli(0.5);
    const weight = 70 + 10 * male + 12 * normal();
    const pressure = 100 + 0.3 * age + 0.2 * weight + 15 * normal();
    const smoker = bernoulli(0.2 + 0.1 * male);
    const stage = bernoulli(0.4) + bernoulli(age > 60 ? 0.5 : 0.3);
    const died = bernoulli(1 / (1 + Math.exp(5 - 0.03 * age - 0.01 * pressure - 0.5 * smoker - 0.4 * stage)));
    const gappy = (value, chance) => (bernoulli(chance) ? '' : value);
    return `${[
      died,
      age.toFixed(1),
      male ? 'male' : 'female',
      gappy(pressure.toFixed(0), died ? 0.35 : 0.15),
      gappy(weight.toFixed(1), 0.15),
      gappy(smoker ? 'yes' : 'no', 0.1),
      gappy(['I', 'II', 'III'][stage], 0.1),
    ]}\n`;
  };
  writeFileSync(csv, 'died,age,sex,pressure,weight,smoker,stage\n');
  for (let start = 0; start < n; start += 1e4) appendFileSync(csv, Array.from({ length: 1e4 }, line).join(''));
}

function timePlan(imputation, rounds) {
  const estimates = { age: { estimate: 0.04, se: 0.002 }, sexmale: { estimate: 0.07, se: 0.03 } };
  const studies = [{ name: 'registry', n: 30_000, models: [{ formula: 'died ~ age + sex', estimates }] }];
  writeFileSync(planFile, JSON.stringify({ model: 'logistic', formula: FORMULA, data: csv, imputation, studies }));
  return timeCommand(['fit', planFile], rounds);
}

function speed() {
  writeRows(20_000);
  const { seconds, result } = timePlan({ copies: 20 }, 5);
  writeFileSync(script, MICE);
  const start = performance.now();
  const pooled = JSON.parse(execFileSync('Rscript', [script, csv], { encoding: 'utf8' }));
  const theirs = (performance.now() - start) / 1000;
  result.coefficients.forEach(({ term, internal }, j) => {
    const gap = Math.abs(internal.estimate - pooled[j].estimate) / pooled[j]['std.error'];
    if (!(gap < AGREEMENT)) throw new Error(`${term} differs from mice by ${gap} standard errors.`);
  });
  const ours = median(seconds);
  const work = `20 copies of 20,000 rows, ${result.imputation.iterations} passes against mice's 5`;
  row(work, `${ours.toPrecision(3)} s`, `R: ${theirs.toPrecision(3)} s`, `${(theirs / ours).toFixed(1)} × faster`);
}

function memory() {
  writeRows(1e6);
  const [few, many] = [5, 20].map((copies) => timePlan({ copies, iterations: 2 }, 0).megabytes);
  const work = '20 copies of 1,000,000 rows: memory';
  row(work, `${many.toFixed(0)} MB`, `5 copies: ${few.toFixed(0)} MB`, `${(many / few).toFixed(2)} ×`);
}

try {
  const wanted = process.argv.slice(2);
  for (const part of [speed, memory]) if (wanted.length === 0 || wanted.includes(part.name)) part();
} finally {
  rmSync(folder, { recursive: true, force: true });
}
