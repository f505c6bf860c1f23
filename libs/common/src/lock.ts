import { createHash, randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, readlinkSync, rmSync, statSync, utimes, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** A holder in another container or on another machine cannot be looked up, so it renews its claim instead. */
const RENEW_MILLISECONDS = 2000;
const LAPSE_MILLISECONDS = 15_000;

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

/** Equal for processes that see each other's ids. */
function findProcessSpace(): string {
  let space = hostname();
  try {
    space = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8') + readlinkSync('/proc/self/ns/pid');
  } catch {
    // Only Linux has more than one on a machine.
  }
  return createHash('sha256').update(space).digest('hex').slice(0, 12);
}

let found: { identity?: string; space: string } | undefined;
const thisProcess = (): { identity?: string; space: string } =>
  (found ??= { identity: identityOf(process.pid), space: findProcessSpace() });

function livingClaims(folder: string, except?: string): { name: string; pid: number; nearby: boolean }[] {
  return readdirSync(folder).flatMap((name) => {
    const [pid, identity, space] = name.split('-');
    if (space === undefined || name === except) return [];
    const nearby = space === thisProcess().space;
    const renewedAt = (): number => statSync(join(folder, name), { throwIfNoEntry: false })?.mtimeMs ?? 0;
    const alive = nearby ? identityOf(Number(pid)) === identity : Date.now() - renewedAt() < LAPSE_MILLISECONDS;
    if (alive) return [{ name, pid: Number(pid), nearby }];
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
 * A lock among processes that `kill -9` cannot leave held. Each contender files a claim under its
 * own name and wins if it then sees no other, so clearing a dead claim never races with making a new one.
 */
export async function acquireLock(folder: string, { onBusy, signal }: LockOptions = {}): Promise<() => void> {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const { identity, space } = thisProcess();
  const own = [process.pid, identity, space, randomBytes(6).toString('hex')].join('-');
  const claim = join(folder, own);
  const since = Date.now();
  for (let attempt = 1, told = false; ; attempt++) {
    signal?.throwIfAborted();
    writeFileSync(claim, '');
    const [rival] = livingClaims(folder, own);
    if (!rival) break;
    rmSync(claim, { force: true });
    // The first attempts may only have met another contender, or the claim of a container that has just been killed.
    if (!told && attempt >= 4 && (rival.nearby || Date.now() - since > LAPSE_MILLISECONDS)) {
      told = true;
      onBusy?.(rival.pid);
    }
    await sleep(5 + Math.random() * Math.min(10 * attempt, 200));
  }
  const renewal = setInterval(() => utimes(claim, new Date(), new Date(), () => undefined), RENEW_MILLISECONDS).unref();
  return () => {
    clearInterval(renewal);
    rmSync(claim, { force: true });
  };
}
