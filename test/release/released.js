// Each release, built from this repository's history against today's dependencies, and kept for the next time.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** By the version of the formats that each wrote. */
export const RELEASES = { 1: '15b5153', 2: 'd79b2c7' };
const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const hasHistory = () =>
  Object.values(RELEASES).every((commit) => spawnSync('git', ['cat-file', '-e', commit], { cwd: ROOT }).status === 0);

/** The folder that holds it. */
export function buildRelease(version = 1) {
  const commit = RELEASES[version];
  const folder = join(ROOT, '.cache', `release-${commit}`);
  if (existsSync(join(folder, 'built'))) return folder;
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  const archive = execFileSync('git', ['archive', commit], { cwd: ROOT, maxBuffer: 1e9 });
  execFileSync('tar', ['-x', '-C', folder, '--exclude=project.json', '--exclude=*.spec.ts'], { input: archive });
  symlinkSync(realpathSync(join(ROOT, 'node_modules')), join(folder, 'node_modules'));
  // Nothing reads its types, which would double the time.
  const settings = JSON.parse(readFileSync(join(folder, 'tsconfig.json'), 'utf8'));
  Object.assign(settings.compilerOptions, { declaration: false, incremental: false, tsBuildInfoFile: undefined });
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(settings));
  execFileSync(process.execPath, ['scripts/build.js'], { cwd: folder });
  writeFileSync(join(folder, 'built'), '');
  return folder;
}

export const releasedCommand = (version = 1) => join(buildRelease(version), 'dist/apps/cli/src/main.js');
