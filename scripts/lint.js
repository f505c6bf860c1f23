// ESLint and Prettier on all code. Nx's boundary rule silently skips itself without a project graph, so build that first.
import { spawnSync } from 'node:child_process';

for (const command of ['nx show projects --json', 'eslint --max-warnings 0 .', 'prettier --check --log-level warn .']) {
  if (spawnSync(command, { shell: true, stdio: 'inherit' }).status !== 0) process.exitCode = 1;
}
