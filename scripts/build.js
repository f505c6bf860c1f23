// Compiles the source into dist/. Types are checked by `npm run typecheck`, not here.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
execFileSync(process.execPath, [tsc, '--noCheck'], { stdio: ['ignore', 2, 2] });
cpSync('libs/report/src/styles', 'dist/libs/report/src/styles', { recursive: true });
cpSync('apps/dashboard/public', 'dist/apps/dashboard', { recursive: true });
await import('./bundle.js');
chmodSync('dist/apps/cli/src/main.js', 0o755);
