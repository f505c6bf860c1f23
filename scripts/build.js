// Compiles the source into dist/. Types are checked by `npm run typecheck`, not here.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
execFileSync(process.execPath, [tsc, '--noCheck'], { stdio: ['ignore', 2, 2] });
chmodSync('dist/apps/cli/src/main.js', 0o755);
cpSync('libs/report/src/styles', 'dist/libs/report/src/styles', { recursive: true });

// The incomplete gamma function is some 300 small files, and loading them one by one is a fifth of a small fit's time.
buildSync({
  entryPoints: ['libs/estimation/src/index.ts'],
  outfile: 'dist/libs/estimation/src/index.js',
  bundle: true,
  external: ['#common', 'ml-matrix'],
  platform: 'node',
  format: 'esm',
  legalComments: 'eof',
});

cpSync('apps/dashboard/public', 'dist/apps/dashboard', { recursive: true });
buildSync({
  entryPoints: ['apps/dashboard/src/main.tsx', 'apps/dashboard/src/styles/main.css'],
  entryNames: 'dashboard',
  outdir: 'dist/apps/dashboard',
  tsconfig: 'apps/dashboard/tsconfig.json',
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2022',
});
