import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { Patients } from '../../apps/cli/src/demo/patients.js';
import { passing } from '../api/support/eventually.js';
import { BRIEF, CLI, tributary } from '../support/cli.js';
import { query } from '../servers/servers.js';

export const eventually = passing;

/** A site's file. A longer one with the same seed starts with the same rows. */
export const siteRows = (seed, count) => new Patients(seed, undefined).grow(count);

export const MODELS = [{ formula: 'complication ~ age + stage + treated' }];
export const PLAN = {
  name: 'complications',
  model: 'logistic',
  formula: 'complication ~ marker + age + stage + treated',
  data: 'internal.csv',
  variables: { stage: { levels: ['I', 'II', 'III'] } },
  studies: [{ name: 'north', data: 'north.csv', models: MODELS }],
};

/** Writes the data and a plan, and returns the plan's path. */
export function writeStudy(folder, changes = {}) {
  writeFileSync(join(folder, 'internal.csv'), new Patients(1, 'marker').grow(300));
  writeFileSync(join(folder, 'north.csv'), siteRows(2, 400));
  writeFileSync(join(folder, 'south.csv'), siteRows(3, 500));
  return writePlan(folder, changes);
}

export function writePlan(folder, changes = {}) {
  writeFileSync(join(folder, 'plan.json'), JSON.stringify({ ...PLAN, ...changes }));
  return join(folder, 'plan.json');
}

/** The standard output of a command that must succeed. */
export async function output(args, options = {}) {
  const { status, stdout, stderr } = await tributary(args, options);
  expect(status, stderr).toBe(0);
  return stdout;
}

export const json = async (args, options = {}) => JSON.parse(await output([...args, '--json'], options));

/** Starts the command in a process group of its own, as a terminal would. */
export function launch(args, { program = CLI, ...options } = {}) {
  const child = spawn(process.execPath, [BRIEF, program, ...args], { detached: true, ...options });
  const closed = once(child, 'close').then(([status, signal]) => status ?? signal);
  const command = {
    pid: child.pid,
    stdout: '',
    stderr: '',
    closed,
    interrupt: () => process.kill(-child.pid, 'SIGINT'),
    kill: () => child.kill('SIGKILL') && closed,
    says: (pattern) => eventually(() => expect(command.stdout + command.stderr).toMatch(pattern)),
  };
  child.stdout.on('data', (chunk) => (command.stdout += chunk));
  child.stderr.on('data', (chunk) => (command.stderr += chunk));
  onTestFinished(async () => void (await command.kill()));
  return command;
}

function livingProcesses() {
  const lines = execFileSync('ps', ['-A', '-ww', '-o', 'pid=,ppid=,stat=,args='], { encoding: 'utf8' }).trim();
  const rows = lines.split('\n').map((line) => line.trim().split(/\s+/));
  return rows.flatMap(([pid, parent, state, ...words]) =>
    state.startsWith('Z') ? [] : { pid: Number(pid), parent: Number(parent), command: words.join(' ') },
  );
}

export function descendantsOf(pid, all = livingProcesses()) {
  return all.filter(({ parent }) => parent === pid).flatMap((child) => [child, ...descendantsOf(child.pid, all)]);
}

export const stillAlive = (processes) =>
  livingProcesses().filter(({ pid }) => processes.some((known) => known.pid === pid));

/** The embedded database of a state folder, while a command has it open. */
export function queryState(state, text) {
  const read = (...path) => readFileSync(join(state, 'postgres', ...path), 'utf8');
  if (!existsSync(join(state, 'postgres', 'cluster', 'data', 'postmaster.pid'))) throw new Error('It is not running.');
  return query(`postgres://tributary:${read('cluster', 'password')}@127.0.0.1:${read('port')}/postgres`, text);
}

/** Every row of every table, as text. */
export async function dumpDatabase(url) {
  const tables = await query(
    url,
    `SELECT format('SELECT t::text FROM %I.%I t', schemaname, tablename) AS select FROM pg_tables
     WHERE schemaname NOT IN ('pg_catalog', 'information_schema')`,
  );
  return (await query(url, tables.map(({ select }) => select).join(' UNION ALL '))).map(({ t }) => t).join('\n');
}
