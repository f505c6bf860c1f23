import { Injectable } from '@nestjs/common';
import type { RunFailure } from '#api';
import { InputError } from '#common';
import { Notifications } from '../database/notifications.js';
import { Store, type Transaction } from '../database/store.js';
import { DatasetsService } from '../datasets/datasets.service.js';
import { DeadLettersService } from '../dead-letters/dead-letters.service.js';
import { DataProblem, FitPool } from '../fitting/fit-pool.js';
import type { Job, Released } from '../fitting/tasks.js';
import { Log } from '../logging/log.js';
import { PlansService } from '../plans/plans.service.js';
import { exchangesOf } from './exchanges.repository.js';
import { RequestsService } from './requests.service.js';
import { ResultsService } from './results.service.js';
import { RunLifecycle } from './run-lifecycle.js';
import { reasonOf } from './reasons.js';
import { Run, type StoredExchange } from './run.entities.js';
import { findRun, planOf } from './runs.repository.js';

/** Counted as a step begins, so that a run which brings the whole process down cannot do so for ever. */
const MOST_ATTEMPTS = 6;

/** Does the slow part of a step, and returns what to do once the run is locked again. */
type Step = (run: Run, job: Job, signal: AbortSignal) => Promise<(tx: Transaction, run: Run) => Promise<void>>;

/** Faults that only a coordinator finds, and that `check` and `fit` therefore cannot explain. */
const REMEDIES: Record<string, string> = {
  'data-changed': 'Its types or levels changed after the sites were asked. Start a new run.',
  'lone-level':
    "One row alone holds one of its levels, which would leave with the questions and the result. Correct that cell, or list the column's `levels` in the plan. An identifier or a measurement is no factor.",
};

function inputFailure(error: InputError | DataProblem): RunFailure {
  const { code, variable } = error;
  if (error instanceof InputError) return { kind: 'input', code, message: error.message };
  const message =
    `The analysis cannot be done on the internal data: "${code}"${variable === undefined ? '' : `, for ${variable}`}. ` +
    (REMEDIES[code] ??
      'The details may quote a cell, so they are not kept. "tributary check" or "tributary fit" on the same plan and file gives them.');
  return { kind: 'input', code, variable, message };
}

function releasedBy({ study, reply }: StoredExchange): Released[] {
  const answer = reply?.payload.answer;
  return answer?.status === 'released' ? [{ study, summary: answer.summary, standsSince: answer.standsSince }] : [];
}

/** The two steps of a run that read the internal data. Either may be repeated, or run twice at once, without harm. */
@Injectable()
export class RunSteps {
  constructor(
    private readonly store: Store,
    private readonly plans: PlansService,
    private readonly datasets: DatasetsService,
    private readonly pool: FitPool,
    private readonly requests: RequestsService,
    private readonly results: ResultsService,
    private readonly lifecycle: RunLifecycle,
    private readonly deadLetters: DeadLettersService,
    private readonly notifications: Notifications,
    private readonly log: Log,
  ) {}

  /** The internal data settle the levels that every site must use, so the questions come from them. */
  prepare(id: string): Promise<void> {
    const isDue = (run: Run): boolean => run.status === 'collecting' && !run.prepared;
    return this.attempt(id, isDue, async (_run, job, signal) => {
      const questions = await this.pool.run('prepare', job, signal);
      return async (tx, run) => {
        const plan = await planOf(tx.manager, run);
        const isBeyondSite = await this.requests.beyondTheirSites(tx, questions);
        await this.lifecycle.stopWaiting(tx, run, (study) => (isBeyondSite(study) ? 'upgrade-needed' : undefined));
        if (run.status !== 'collecting') return;
        await this.requests.issueAll(tx, run, plan, questions);
        await this.lifecycle.advance(tx, run, { prepared: true });
      };
    });
  }

  compute(id: string): Promise<void> {
    const isDue = (run: Run): boolean => run.status === 'computing';
    return this.attempt(id, isDue, async ({ quorum }, job, signal) => {
      const rows = await exchangesOf(this.store.manager, id, { replies: true });
      const released = rows.filter(({ status }) => status === 'released');
      const missing = rows.flatMap((row) =>
        row.status === 'released' ? [] : [{ name: row.study, reason: reasonOf(row) ?? '' }],
      );
      const computed = await this.pool.run(
        'compute',
        { ...job, released: released.flatMap(releasedBy), missing, quorum },
        signal,
      );
      return (tx, run) => this.results.keep(tx, run, computed, released);
    });
  }

  private async attempt(id: string, isDue: (run: Run) => boolean, step: Step): Promise<void> {
    const whileDue = <T>(work: (tx: Transaction, run: Run) => Promise<T>): Promise<T | undefined> =>
      this.store.transaction(async (tx) => {
        const run = await tx.lock(Run, id);
        return run && isDue(run) ? work(tx, run) : undefined;
      });

    const overtaken = new AbortController();
    const stopIfOvertaken = async (): Promise<void> => {
      const run = await findRun(this.store.manager, id);
      if (run && !isDue(run)) overtaken.abort();
    };
    const run = await whileDue((tx, due) => this.begin(tx, due));
    if (!run) return;
    const unsubscribe = this.notifications.subscribe(`run:${id}`, () =>
      this.log.unattended('read a run', stopIfOvertaken()),
    );
    try {
      const plan = await this.plans.toRun(run.planVersionId);
      const path = await this.datasets.pathOf(plan.data as string);
      await whileDue(await step(run, { plan, path }, overtaken.signal).finally(unsubscribe));
    } catch (error) {
      if (overtaken.signal.aborted) return;
      if (!(error instanceof InputError || error instanceof DataProblem)) throw error;
      await whileDue((tx, due) => this.lifecycle.fail(tx, due, inputFailure(error)));
    } finally {
      unsubscribe();
    }
  }

  private async begin(tx: Transaction, run: Run): Promise<Run | undefined> {
    if (run.attempts < MOST_ATTEMPTS) {
      await tx.update(Run, run, { attempts: run.attempts + 1 });
      return run;
    }
    const code = 'too-many-attempts';
    const reason = `The fit began ${MOST_ATTEMPTS} times and never finished. Look at the coordinator's log and its memory, then start a new run.`;
    await this.deadLetters.add(tx, { kind: 'run', code, reason, runId: run.id });
    await this.lifecycle.fail(tx, run, { kind: 'error', code, message: reason });
    return undefined;
  }
}
