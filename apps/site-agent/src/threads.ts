import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Piscina } from 'piscina';
import { PACKAGE_ROOT } from '#common';
import type { DictionaryEntry } from '#protocol';
import type { Assessment, AssessmentJob } from './assess.js';
import { failureOf } from './failure.js';

let pool: Piscina | undefined;

/** One pool for all of a process's agents. It keeps a long summary from holding up the renewal of its job's lock. */
export function startThreads(): Piscina {
  return (pool ??= new Piscina({
    filename: pathToFileURL(join(PACKAGE_ROOT, 'dist/apps/site-agent/src/assess.js')).href,
    name: 'assess',
    minThreads: 1,
    maxThreads: Math.min(4, availableParallelism()),
    idleTimeout: 60_000,
    recordTiming: false,
  }));
}

export function describeOnThread(job: { folder: string }): Promise<DictionaryEntry[]> {
  return startThreads().run(job, { name: 'describeVariables' });
}

export function assessOnThread(job: AssessmentJob): Promise<Assessment> {
  // A thread that runs out of memory is a failure to report, not one to try again.
  return startThreads()
    .run(job)
    .catch((error: unknown) => failureOf(error, job.request.question));
}
