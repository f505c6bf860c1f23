import { spawn, type ChildProcess } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { TributaryError } from '#common';
import { canRun, packagedBinaries, systemBinaries } from './binaries.js';

const NOBODY = { uid: 65534, gid: 65534 };

/** Runs PostgreSQL's programs on one cluster folder. */
export interface Launcher {
  /** The cluster folder, as the programs must name it. */
  cluster: string;
  spawn(program: 'initdb' | 'postgres' | 'pg_ctl', args: string[], output: number): ChildProcess;
  /** Hands a file or folder over to the user that the programs run as. */
  handOver(path: string): void;
  close(): void;
}

/** The user's PG* settings and locale are meant for other servers. */
function environment(): NodeJS.ProcessEnv {
  return { ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('PG'))), LC_ALL: 'C' };
}

/** `initdb` insists on one, which a container started with a bare user id lacks. */
function requireUserName(): void {
  try {
    userInfo();
  } catch {
    throw new TributaryError(
      'nameless-user',
      `PostgreSQL cannot make a database for user id ${process.getuid?.()}, which has no name on this machine. ` +
        'Run as a user that has one, or pass --database URL.',
    );
  }
}

export function openLauncher(cluster: string, id: string): Launcher {
  if (process.getuid?.() === 0) return unprivilegedLauncher(cluster, id);
  if (!fs.existsSync(join(cluster, 'data'))) requireUserName();
  const binaries = systemBinaries() ?? packagedBinaries();
  return {
    cluster,
    // Detached, so that Ctrl-C reaches only this process, which then stops things in order.
    spawn: (program, args, output) =>
      spawn(join(binaries, 'bin', program), args, {
        env: environment(),
        stdio: ['ignore', output, output],
        detached: true,
        windowsHide: true,
      }),
    handOver: () => undefined,
    close: () => undefined,
  };
}

/**
 * PostgreSQL refuses to run as root, and no other user can pass through root's 0700 home folder. So it runs as
 * "nobody" and reaches its data through an inherited descriptor, which needs no right to the folders above.
 */
function unprivilegedLauncher(cluster: string, id: string): Launcher {
  if (process.platform !== 'linux') {
    throw new TributaryError('root-database', 'PostgreSQL cannot run as root. Run this command as an ordinary user.');
  }
  const handOver = (path: string): void => fs.lchownSync(path, NOBODY.uid, NOBODY.gid);
  try {
    // A folder restored from a backup belongs to root throughout.
    if (fs.statSync(cluster).uid !== NOBODY.uid) {
      for (const name of fs.readdirSync(cluster, { recursive: true, encoding: 'utf8' })) handOver(join(cluster, name));
      handOver(cluster);
    }
  } catch (cause) {
    throw new TributaryError(
      'root-database',
      `PostgreSQL cannot run as root, and ${cluster} cannot be handed to the user "nobody". ` +
        'Run as an ordinary user, choose another --state folder, or pass --database URL.',
      { cause },
    );
  }
  const { binaries, remove } = reachableBinaries(id);
  const descriptor = fs.openSync(cluster, 'r');
  return {
    cluster: '/proc/self/fd/3',
    spawn: (program, args, output) =>
      spawn(join(binaries, 'bin', program), args, {
        ...NOBODY,
        cwd: '/',
        env: environment(),
        stdio: ['ignore', output, output, descriptor],
        detached: true,
      }),
    handOver,
    close() {
      fs.closeSync(descriptor);
      remove();
    },
  };
}

/** The programs look themselves up by their real path, so where "nobody" cannot reach them they run from a copy. */
function reachableBinaries(id: string): { binaries: string; remove(): void } {
  const installed = systemBinaries(NOBODY) ?? packagedBinaries();
  if (canRun(installed, NOBODY)) return { binaries: installed, remove: () => undefined };

  for (const parent of new Set([tmpdir(), '/tmp', '/var/tmp'].filter(fs.existsSync))) {
    const prefix = `${id}-`;
    // Copies that `kill -9` left behind. The caller holds this cluster's lock, so none is in use.
    for (const path of fs
      .readdirSync(parent)
      .flatMap((name) => (name.startsWith(prefix) ? [join(parent, name)] : []))) {
      if (fs.lstatSync(path).uid === 0) fs.rmSync(path, { recursive: true, force: true });
    }
    const binaries = fs.mkdtempSync(join(parent, prefix));
    const remove = (): void => fs.rmSync(binaries, { recursive: true, force: true });
    copyReadable(installed, binaries);
    if (canRun(binaries, NOBODY)) return { binaries, remove };
    remove();
  }
  throw new TributaryError(
    'root-database',
    'PostgreSQL cannot run as root, and the user "nobody" cannot run it from any temporary folder. ' +
      'Run as an ordinary user, or pass --database URL.',
  );
}

function copyReadable(from: string, to: string): void {
  fs.mkdirSync(to, { recursive: true });
  fs.chmodSync(to, 0o755);
  for (const entry of fs.readdirSync(from, { withFileTypes: true })) {
    const [source, target] = [join(from, entry.name), join(to, entry.name)];
    if (entry.isDirectory()) copyReadable(source, target);
    else if (entry.isSymbolicLink()) fs.symlinkSync(fs.readlinkSync(source), target);
    else {
      fs.copyFileSync(source, target, fs.constants.COPYFILE_FICLONE);
      fs.chmodSync(target, 0o755);
    }
  }
}
