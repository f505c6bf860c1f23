// Installs the package outside the checkout, from a tarball and from the last commit, and uses it as a user would.
// It needs the npm registry, so it is not part of `npm test`.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

const CONSUMER = `import { fit, loadPlan, type Plan, type Result } from 'tributary-stats';

const plan: Plan = await loadPlan('examples/cox.yaml');
const result: Result = await fit(plan);
console.log(JSON.stringify(result));

export const inMemory: Plan = { model: 'linear', formula: 'y ~ sex', data: { y: new Float64Array(2), sex: ['F', 'M'] } };
// @ts-expect-error The types must be real ones, which know the models.
export const wrong: Plan = { ...inMemory, model: 'probit' };
`;

function run(cwd, command, ...args) {
  return execFileSync(command, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
}

function checkInstall(folder, source) {
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }');
  run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', '--loglevel=error', source);
  cpSync(join(folder, 'node_modules/tributary-stats/examples'), join(folder, 'examples'), { recursive: true });
  const tributary = (...args) => run(folder, join(folder, 'node_modules/.bin/tributary'), ...args);

  const fitted = JSON.parse(tributary('fit', 'examples/cox.yaml', '--json', '--report', 'report.html'));
  assert.equal(fitted.studies.length, 2);
  assert.deepEqual(JSON.parse(tributary('run', 'examples/cox.yaml', '--json', '--bundle', 'bundle.json')), fitted);
  tributary('verify', 'bundle.json');

  writeFileSync(join(folder, 'consumer.ts'), CONSUMER);
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '--strict', '--module', 'nodenext', 'consumer.ts'], {
    cwd: folder,
    stdio: 'inherit',
  });
  assert.deepEqual(JSON.parse(run(folder, process.execPath, 'consumer.js')), fitted);
}

const scratch = mkdtempSync(join(tmpdir(), 'tributary-install-'));
try {
  run(ROOT, 'npm', 'pack', '--loglevel=error', '--pack-destination', scratch);
  const sources = { tarball: join(scratch, readdirSync(scratch)[0]), git: `git+${pathToFileURL(ROOT)}` };
  for (const [name, source] of Object.entries(sources)) {
    checkInstall(join(scratch, name), source);
    console.log(`Installed from ${name}: fit, run, verify and the typed library work.`);
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
