// Compiles the source into dist/. Types are checked by `npm run typecheck`, not here.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

// Installing, testing and packing each ask for a build, and one is enough.
const STAMP = 'dist/.built';
const hash = createHash('sha256');
const below = (folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
const settings = ['package.json', 'package-lock.json', 'tsconfig.json', 'tsconfig.base.json'];
for (const path of [...settings, ...['apps', 'libs', 'migrations', 'scripts'].flatMap(below)].sort()) {
  if (!path.endsWith('.spec.ts') && statSync(path, { throwIfNoEntry: false })?.isFile())
    hash.update(path).update(readFileSync(path));
}
const sources = hash.digest('hex');
if (!existsSync(STAMP) || readFileSync(STAMP, 'utf8') !== sources) await build();

async function build() {
  rmSync(STAMP, { force: true });
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '--noCheck'], { stdio: ['ignore', 2, 2] });
  cpSync('libs/report/src/styles', 'dist/libs/report/src/styles', { recursive: true });
  cpSync('apps/dashboard/public', 'dist/apps/dashboard', { recursive: true });
  await import('./bundle.js');
  chmodSync('dist/apps/cli/src/main.js', 0o755);
  writeFileSync(STAMP, sources);
}
