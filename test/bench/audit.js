// Fills a real log, then times appending, proving, exporting and verifying it: npm run bench:audit [-- ENTRIES]
import { spawn } from 'node:child_process';
import { createHash, hash, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createReadStream, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { performance } from 'node:perf_hooks';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { DataSource } from 'typeorm';
import { originOf } from '#audit';
import { PACKAGE_ROOT } from '#common';
import { startEmbeddedPostgres } from '#postgres';
import { AuditService } from '../../dist/apps/coordinator/src/audit/audit.service.js';
import { startConsortium } from '../audit/consortium.js';

const ENTRIES = Number(process.argv[2] ?? 1_000_000);
const TARGET = { seconds: 60, megabytes: 300 };
const [SMALL_LOG, BATCH, SAMPLES] = [1000, 1000, 200];
const REPORT_USAGE = `data:text/javascript,process.on('exit', () => console.error(JSON.stringify(process.resourceUsage())))`;

/** As large as the largest entry of a run, but of a kind that needs no stored record beside it. */
function draft() {
  const [run, site] = [randomUUID(), randomUUID()];
  const hashes = { request: hash('sha256', run), reply: hash('sha256', site), summary: hash('sha256', run + site) };
  return { actor: 'site:north', action: 'reply.held', subjects: { run, site, study: 'north' }, hashes };
}

async function timed(step) {
  const start = performance.now();
  const value = await step();
  return { value, seconds: (performance.now() - start) / 1000 };
}

async function medianMilliseconds(step) {
  const times = [];
  for (let sample = 0; sample < SAMPLES; sample++) times.push((await timed(() => step(sample))).seconds * 1000);
  return times.sort((a, b) => a - b)[SAMPLES / 2].toFixed(2);
}

async function growLog(consortium, database, audit, target) {
  for (let { size } = await consortium.audit.checkpoint(); size < target - SAMPLES; size += BATCH) {
    await database.transaction(async (manager) => {
      for (let left = Math.min(BATCH, target - SAMPLES - size); left > 0; left--) await audit.append(manager, draft());
    });
    if (process.stderr.isTTY) process.stderr.write(`${size} entries\r`);
  }
  const append = await medianMilliseconds(() => audit.append(database.manager, draft()));
  const prove = await medianMilliseconds((sample) => audit.logUpdate(Math.ceil(((sample + 0.37) / SAMPLES) * target)));
  console.log(`At ${target} entries: append and commit ${append} ms, consistency proof ${prove} ms (medians)`);
}

async function command(title, args, env) {
  const cli = join(PACKAGE_ROOT, 'dist/apps/cli/src/main.js');
  const { value, seconds } = await timed(() => {
    const child = spawn(process.execPath, ['--import', REPORT_USAGE, cli, 'audit', ...args], { env });
    return Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  });
  const [stdout, stderr, [status]] = value;
  if (status !== 0) throw new Error(`${title} failed:\n${stdout}${stderr}`);
  const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(stderr);
  const [megabytes, cpu] = [(maxRSS * 1024) / 1e6, (userCPUTime + systemCPUTime) / 1e6];
  const met = seconds < TARGET.seconds && megabytes < TARGET.megabytes;
  console.log(
    `${title}: ${seconds.toFixed(1)} s (${cpu.toFixed(1)} s of its own CPU), ${megabytes.toFixed(0)} MB${met ? '' : ' (target missed)'}`,
  );
  if (!met) process.exitCode = 1;
}

const folder = mkdtempSync(join(tmpdir(), 'tributary-bench-'));
const postgres = await startEmbeddedPostgres(join(folder, 'postgres'));
let consortium, database;
try {
  console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.version}`);
  consortium = await startConsortium(postgres.url, folder);
  database = await new DataSource({ type: 'postgres', url: postgres.url }).initialize();
  const { keys, env } = consortium;
  const audit = new AuditService(database, { keys, origin: originOf(keys.publicKey) });
  const [checkpoint, log] = [join(folder, 'checkpoint.txt'), join(folder, 'log.jsonl')];

  await growLog(consortium, database, audit, SMALL_LOG);
  writeFileSync(checkpoint, await audit.checkpoint());
  await growLog(consortium, database, audit, ENTRIES);

  const pins = ['--key', keys.publicKey, '--checkpoint', checkpoint];
  await command('Export', ['export', '--out', log], env);
  await command('Verify the export', ['verify', log, ...pins], env);
  await command("Verify online, with the coordinator's inspection", ['verify', ...pins], env);
  const floor = await timed(() => pipeline(createReadStream(log), createHash('sha256')));
  console.log(`One SHA-256 over the same ${(statSync(log).size / 1e6).toFixed(0)} MB: ${floor.seconds.toFixed(1)} s`);
} finally {
  await database?.destroy();
  await consortium?.coordinator.close();
  await postgres.stop();
  rmSync(folder, { recursive: true, force: true });
}
