import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it } from 'vitest';
import { ROOT, scratchFolder } from '../../../test/support/cli.js';
import { acquireLock, lockHolder } from './lock.js';

function contender(code) {
  const module = JSON.stringify(pathToFileURL(join(ROOT, 'dist/libs/common/src/lock.js')));
  const program = `import { acquireLock } from ${module}; import fs from 'node:fs'; ${code}`;
  return (folder) => spawn(process.execPath, ['--input-type=module', '-e', program], { cwd: folder });
}

describe('a lock', () => {
  it('lets one process at a time add to a counter', async () => {
    const folder = scratchFolder();
    writeFileSync(join(folder, 'count'), '0');
    const add = contender(`for (let turn = 0; turn < 25; turn++) {
      const release = await acquireLock('lock');
      const count = Number(fs.readFileSync('count', 'utf8'));
      await new Promise((resolve) => setTimeout(resolve, 1));
      fs.writeFileSync('count', String(count + 1));
      release();
    }`);
    await Promise.all([1, 2, 3, 4].map(() => once(add(folder), 'exit')));
    expect(readFileSync(join(folder, 'count'), 'utf8')).toBe('100');
  });

  it('names its holder, and is free after kill -9', async () => {
    const folder = scratchFolder();
    const holder = contender("await acquireLock('lock'); console.log(); process.stdin.resume();")(folder);
    await once(holder.stdout, 'data');
    expect(lockHolder(join(folder, 'lock'))).toBe(holder.pid);
    const release = await acquireLock(join(folder, 'lock'), { onBusy: (pid) => process.kill(pid, 'SIGKILL') });
    expect(lockHolder(join(folder, 'lock'))).toBe(process.pid);
    release();
  });

  it('is held from another container for as long as the claim is renewed', () => {
    const folder = scratchFolder();
    const claim = join(folder, '7-1234-elsewhere-abc');
    writeFileSync(claim, '');
    expect(lockHolder(folder)).toBe(7);
    utimesSync(claim, 0, 0);
    expect(lockHolder(folder)).toBeUndefined();
  });
});
