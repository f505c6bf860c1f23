// Installs the package outside the checkout, from a tarball and from the last commit, and uses it as a user would.
// An argument, `tarball` or `git`, chooses one. It needs the npm registry, so it is not part of `npm test`.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

const CONSUMER = `import { fit, loadPlan, type Plan, type Result } from 'tributary-stats';

const plan: Plan = await loadPlan('examples/cox.yaml');
const result: Result = await fit(plan);
console.log(JSON.stringify(result));

export const inMemory: Plan = { model: 'linear', formula: 'y ~ sex', data: { y: new Float64Array(2), sex: ['F', 'M'] } };
// @ts-expect-error The types must be real ones, which know the models.
export const wrong: Plan = { ...inMemory, model: 'probit' };
`;

async function run(cwd, command, ...args) {
  return (await promisify(execFile)(command, args, { cwd })).stdout;
}

async function checkInstall(name, source) {
  const folder = join(scratch, name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }');
  await run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', '--loglevel=error', source);
  cpSync(join(folder, 'node_modules/tributary-stats/examples'), join(folder, 'examples'), { recursive: true });
  const tributary = (...args) => run(folder, join(folder, 'node_modules/.bin/tributary'), ...args);

  const fitted = JSON.parse(await tributary('fit', 'examples/cox.yaml', '--json', '--report', 'report.html'));
  assert.equal(fitted.studies.length, 2);
  assert.deepEqual(
    JSON.parse(await tributary('run', 'examples/cox.yaml', '--json', '--bundle', 'bundle.json')),
    fitted,
  );
  await tributary('verify', 'bundle.json');

  writeFileSync(join(folder, 'consumer.ts'), CONSUMER);
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  await run(folder, process.execPath, tsc, '--strict', '--module', 'nodenext', 'consumer.ts');
  assert.deepEqual(JSON.parse(await run(folder, process.execPath, 'consumer.js')), fitted);
  console.log(`Installed from ${name}: fit, run, verify and the typed library work.`);
}

async function checkTarball() {
  await run(ROOT, 'npm', 'pack', '--loglevel=error', '--pack-destination', scratch);
  const tarball = readdirSync(scratch).find((name) => name.endsWith('.tgz'));
  await checkInstall('tarball', join(scratch, tarball));
}

const scratch = mkdtempSync(join(tmpdir(), 'tributary-install-'));
const checks = { tarball: checkTarball, git: () => checkInstall('git', `git+${pathToFileURL(ROOT)}`) };
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(checks);
const outcomes = await Promise.allSettled(chosen.map((name) => checks[name]()));
rmSync(scratch, { recursive: true, force: true });
for (const { reason } of outcomes.filter(({ status }) => status === 'rejected')) {
  console.error(reason);
  process.exitCode = 1;
}
