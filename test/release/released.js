// Release 0.1, built from this repository's history against today's dependencies, and kept for the next time.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const COMMIT = '15b5153';
const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const hasHistory = () => spawnSync('git', ['cat-file', '-e', COMMIT], { cwd: ROOT }).status === 0;

/** The folder that holds it. */
export function buildRelease() {
  const folder = join(ROOT, '.cache', `release-${COMMIT}`);
  if (existsSync(join(folder, 'built'))) return folder;
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  const archive = execFileSync('git', ['archive', COMMIT], { cwd: ROOT, maxBuffer: 1e9 });
  execFileSync('tar', ['-x', '-C', folder, '--exclude=project.json', '--exclude=*.spec.ts'], { input: archive });
  symlinkSync(realpathSync(join(ROOT, 'node_modules')), join(folder, 'node_modules'));
  execFileSync(process.execPath, ['scripts/build.js'], { cwd: folder });
  writeFileSync(join(folder, 'built'), '');
  return folder;
}

export const releasedCommand = () => join(buildRelease(), 'dist/apps/cli/src/main.js');
