import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export interface LockOptions {
  /** Told once, with the holder's process id, if the lock is taken. It may throw instead of waiting. */
  onBusy?: (pid: number) => void;
  signal?: AbortSignal;
}

/** Tells a living process from a dead one and, on Linux, from a later one that was given the same id. */
function identityOf(pid: number): string | undefined {
  try {
    if (process.platform !== 'linux') return process.kill(pid, 0) && 'alive';
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    const [state, startTime] = [fields[0], fields[19]];
    return state === 'Z' ? undefined : startTime;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM' ? 'alive' : undefined;
  }
}

function livingClaims(folder: string): { name: string; pid: number }[] {
  return readdirSync(folder).flatMap((name) => {
    const [pid, identity] = name.split('-');
    if (identity !== undefined && identityOf(Number(pid)) === identity) return [{ name, pid: Number(pid) }];
    rmSync(join(folder, name), { force: true });
    return [];
  });
}

/** The id of the process that holds the lock, if one does. */
export function lockHolder(folder: string): number | undefined {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  return livingClaims(folder)[0]?.pid;
}

/**
 * A lock among the processes of one machine that `kill -9` cannot leave held. Each contender files a claim under its
 * own name and wins if it then sees no other, so clearing a dead claim never races with making a new one.
 */
export async function acquireLock(folder: string, { onBusy, signal }: LockOptions = {}): Promise<() => void> {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const own = `${process.pid}-${identityOf(process.pid)}-${randomBytes(6).toString('hex')}`;
  const release = (): void => rmSync(join(folder, own), { force: true });
  for (let attempt = 1; ; attempt++) {
    signal?.throwIfAborted();
    writeFileSync(join(folder, own), '');
    const rival = livingClaims(folder).find(({ name }) => name !== own);
    if (!rival) return release;
    release();
    // The first attempts may only have met another contender.
    if (attempt === 4) onBusy?.(rival.pid);
    await sleep(5 + Math.random() * Math.min(10 * attempt, 200));
  }
}
