import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Piscina } from 'piscina';
import { PACKAGE_ROOT } from '#common';
import type { Tasks } from './tasks.js';
import type { Report } from './worker.js';

/** At least two, so that a small run does not wait behind a large one. */
export const FIT_THREADS = Math.min(Math.max(2, availableParallelism() - 1), 4);

/** A fault in the internal data. Its details may quote a cell, so they are no property that could be logged. */
export class DataProblem extends Error {
  constructor(
    readonly code: string,
    readonly variable: string | undefined,
    readonly details: () => string,
  ) {
    super(code);
  }
}

/** Reads and fits off the event loop, so that health checks and job locks go on meanwhile. */
export class FitPool {
  private readonly threads = new Piscina({
    filename: pathToFileURL(join(PACKAGE_ROOT, 'dist/apps/coordinator/src/fitting/worker.js')).href,
    minThreads: 1,
    // One more than runs can take, for the API's own tasks.
    maxThreads: FIT_THREADS + 1,
    idleTimeout: 60_000,
  });

  constructor(onError: (error: Error) => void) {
    this.threads.on('error', onError);
  }

  async run<Task extends keyof Tasks>(
    task: Task,
    job: Parameters<Tasks[Task]>[0],
    signal?: AbortSignal,
  ): Promise<Awaited<ReturnType<Tasks[Task]>>> {
    const report = (await this.threads.run({ task, job }, { signal })) as Report<Awaited<ReturnType<Tasks[Task]>>>;
    if ('value' in report) return report.value;
    if ('problem' in report)
      throw new DataProblem(report.problem.code, report.problem.variable, () => report.problem.message);
    const { name, frames } = report.crash;
    throw Object.assign(new Error(`${name} in the ${task} step`), { stack: name + frames });
  }

  close(): Promise<void> {
    return this.threads.destroy();
  }
}
