import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Piscina } from 'piscina';
import { PACKAGE_ROOT } from '#common';
import type { Question } from '#protocol';
import type { Assessment } from './assess.js';
import { failureOf } from './failure.js';

let pool: Piscina | undefined;

/** One pool for all of a process's agents. It keeps a long summary from holding up the renewal of its job's lock. */
export function startThreads(): Piscina {
  return (pool ??= new Piscina({
    filename: pathToFileURL(join(PACKAGE_ROOT, 'dist/apps/site-agent/src/assess.js')).href,
    minThreads: 1,
    maxThreads: Math.min(4, availableParallelism()),
    idleTimeout: 60_000,
    recordTiming: false,
  }));
}

export function assessOnThread(folder: string, question: Question): Promise<Assessment> {
  // A thread that runs out of memory is a failure to report, not one to try again.
  return startThreads()
    .run({ folder, question })
    .catch((error: unknown) => failureOf(error, question));
}
