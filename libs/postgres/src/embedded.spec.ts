import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, cpSync, mkdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { scratchFolder } from '../../../test/support/cli.js';
import { query } from '../../../test/support/query.js';
import { packagedBinaries } from './binaries.js';
import { startEmbeddedPostgres } from './index.js';

async function start(folder) {
  const server = await startEmbeddedPostgres(folder, { settings: { fsync: 'off' } });
  onTestFinished(() => server.stop());
  return server;
}

describe('the embedded database', () => {
  it('wants its password, has one owner at a time, and moves if its port is taken', async () => {
    const folder = join(scratchFolder(), `it's a $folder`);
    // As a first start that was killed leaves it.
    mkdirSync(join(folder, 'cluster', 'draft-1', 'base'), { recursive: true });
    const first = await start(folder);
    await query(first.url, "CREATE TABLE kept AS SELECT 'å' AS text");
    await expect(query(first.url.replace(/:\w+@/, ':wrong@'), 'SELECT 1')).rejects.toThrow(/password/);
    await expect(startEmbeddedPostgres(folder)).rejects.toThrow(`in use by process ${process.pid}`);
    await first.stop();

    const squatter = createServer().listen(Number(new URL(first.url).port), '127.0.0.1');
    onTestFinished(() => void squatter.close());
    await once(squatter, 'listening');
    expect(await query((await start(folder)).url, 'SELECT * FROM kept')).toEqual([{ text: 'å' }]);
  });

  it('recovers from kill -9, and spares a stranger that now has the recorded process id', async () => {
    const folder = scratchFolder();
    const first = await start(folder);
    await query(first.url, 'CREATE TABLE kept AS SELECT 1 AS one');
    const pidFile = join(folder, 'cluster', 'data', 'postmaster.pid');
    const [pid, ...rest] = readFileSync(pidFile, 'utf8').split('\n');
    process.kill(Number(pid), 'SIGKILL');
    await first.stop();

    const stranger = spawn(process.execPath, ['-e', 'process.stdin.resume()']);
    onTestFinished(() => void stranger.kill());
    writeFileSync(pidFile, [stranger.pid, ...rest].join('\n'));
    expect(await query((await start(folder)).url, 'SELECT * FROM kept')).toEqual([{ one: 1 }]);
    expect([stranger.exitCode, stranger.signalCode]).toEqual([null, null]);
  });
});

it('prefers a PostgreSQL 18 on the path, passes over other versions, and opens one folder under either build', async () => {
  const [folder, programs] = [scratchFolder(), realpathSync(scratchFolder())];
  chmodSync(programs, 0o755);
  cpSync(packagedBinaries(), join(programs, 'own'), { recursive: true, verbatimSymlinks: true });
  mkdirSync(join(programs, 'older', 'bin'), { recursive: true });
  for (const name of ['initdb', 'postgres']) {
    writeFileSync(join(programs, 'older', 'bin', name), '#!/bin/sh\necho "postgres (PostgreSQL) 15.18"', {
      mode: 0o755,
    });
  }
  const first = await start(folder);
  await query(first.url, 'CREATE TABLE kept AS SELECT 1 AS one');
  await first.stop();

  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv('PATH', [join(programs, 'older', 'bin'), join(programs, 'own', 'bin'), process.env.PATH].join(delimiter));
  const { url } = await start(folder);
  expect(await query(url, "SELECT one, setting FROM kept, pg_config WHERE name = 'BINDIR'")).toEqual([
    { one: 1, setting: join(programs, 'own', 'bin') },
  ]);
});
