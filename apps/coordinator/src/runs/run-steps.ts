import { Injectable } from '@nestjs/common';
import type { RunFailure } from '#api';
import { InputError } from '#common';
import type { SiteRequest } from '#protocol';
import { Notifications } from '../database/notifications.js';
import { Store, type Transaction } from '../database/store.js';
import { DatasetsService } from '../datasets/datasets.service.js';
import { DeadLettersService } from '../dead-letters/dead-letters.service.js';
import { DataProblem, FitPool } from '../fitting/fit-pool.js';
import type { Asked, Job, Sequel } from '../fitting/run-tasks.js';
import { Log } from '../logging/log.js';
import { PlansService } from '../plans/plans.service.js';
import { dictionariesFor } from '../sites/sites.repository.js';
import { exchangesOf, firstRequestsOf } from './exchanges.repository.js';
import { exchangesGiven, missingFrom } from './replies-so-far.js';
import { RequestsService } from './requests.service.js';
import { ResultsService } from './results.service.js';
import { RunLifecycle } from './run-lifecycle.js';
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

function inputFailure(error: InputError | DataProblem, readsRows: boolean): RunFailure {
  const { code, variable } = error;
  if (error instanceof InputError) return { kind: 'input', code, message: error.message };
  if (!readsRows) return { kind: 'input', code, variable, message: error.details() };
  const message =
    `The analysis cannot be done on the internal data: "${code}"${variable === undefined ? '' : `, for ${variable}`}. ` +
    (REMEDIES[code] ??
      'The details may quote a cell, so they are not kept. "tributary check" or "tributary fit" on the same plan and file gives them.');
  return { kind: 'input', code, variable, message };
}

/** How many of a round's summaries could go: in the first, what the quorum allows, and later all but one. */
function spareIn({ round, quorum, releasedCount }: Run, exchanges: StoredExchange[]): number {
  if (round === 1) return releasedCount - quorum;
  return exchanges.filter((one) => one.round === round && one.status === 'released').length - 1;
}

/** The two slow steps of a run. Either may be repeated, or run twice at once, without harm. */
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

  /** Asks the first round's questions. */
  prepare(id: string): Promise<void> {
    const isDue = (run: Run): boolean => run.status === 'collecting' && !run.prepared;
    return this.attempt(id, isDue, async (_run, job, signal) => {
      const dictionaries = job.path === undefined ? await dictionariesFor(this.store.manager, id) : new Map();
      const questions = await this.pool.run('prepare', { ...job, dictionaries }, signal);
      return (tx, run) => this.ask(tx, run, questions);
    });
  }

  /** Follows a round with the next one or with the result. Either is one transaction, so a crash loses nothing. */
  compute(id: string): Promise<void> {
    const isDue = (run: Run): boolean => run.status === 'computing';
    return this.attempt(id, isDue, async (run, job, signal) => {
      const rows = await exchangesOf(this.store.manager, id, { replies: true });
      const requests = await firstRequestsOf(this.store.manager, id);
      const given = {
        exchanges: exchangesGiven(rows, requests),
        missing: missingFrom(rows),
        spare: spareIn(run, rows),
      };
      const sequel = await this.pool.run('compute', { ...job, round: run.round, ...given }, signal);
      return (tx, locked) => this.follow(tx, locked, sequel, rows, requests);
    });
  }

  private async follow(
    tx: Transaction,
    run: Run,
    sequel: Sequel,
    rows: StoredExchange[],
    requests: Map<string, SiteRequest>,
  ): Promise<void> {
    const inRound = (round: number): Map<string, StoredExchange> =>
      new Map(rows.filter((row) => row.round === round).map((row) => [row.study, row]));
    const latest = inRound(run.round);
    const culprits = sequel.excluded.map(({ study, code }) => ({
      exchange: latest.get(study) as StoredExchange,
      code,
    }));
    if (culprits.length > 0) await this.lifecycle.exclude(tx, run, culprits);
    if ('computed' in sequel) {
      if (run.releasedCount < run.quorum) return this.lifecycle.failQuorum(tx, run);
      return this.results.keep(tx, run, sequel.computed, rows);
    }

    const firsts = inRound(1);
    const questions = new Map<string, Asked>();
    for (const [study, question] of sequel.next) {
      questions.set(study, {
        question,
        expected: requests.get(study)?.expected,
        first: firsts.get(study)?.summaryHash ?? undefined,
      });
    }
    await this.lifecycle.beginRound(
      tx,
      run,
      [...latest.values()].filter(({ study }) => questions.has(study)),
    );
    await this.ask(tx, run, questions);
  }

  private async ask(tx: Transaction, run: Run, questions: Map<string, Asked>): Promise<void> {
    await this.lifecycle.stopWaiting(tx, run, await this.requests.obstacles(tx, run, questions));
    if (run.status !== 'collecting') return;
    await this.requests.issueAll(tx, run, await planOf(tx.manager, run), questions);
    await this.lifecycle.advance(tx, run, { prepared: true });
  }

  private async attempt(id: string, isAtStep: (run: Run) => boolean, step: Step): Promise<void> {
    // A slow copy of this step must not be taken for the same step of a later round.
    let round: number | undefined;
    const isDue = (run: Run): boolean => isAtStep(run) && run.round === (round ??= run.round);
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
    let path: string | undefined;
    try {
      const plan = await this.plans.toRun(run.planVersionId);
      if (plan.data !== undefined) path = await this.datasets.pathOf(plan.data as string);
      await whileDue(await step(run, { plan, path }, overtaken.signal).finally(unsubscribe));
    } catch (error) {
      if (overtaken.signal.aborted) return;
      if (!(error instanceof InputError || error instanceof DataProblem)) throw error;
      await whileDue((tx, due) => this.lifecycle.fail(tx, due, inputFailure(error, path !== undefined)));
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
