// The slow parts of a run: its first questions, and what follows each round.
import {
  answersOf,
  combine,
  combineConsortium,
  computeAggregates,
  expectationsFor,
  isComplete,
  nextRound,
  openConsortium,
  suppliedSummaries,
  type Aggregates,
  type Exchange,
  type InternalStudy,
} from '#analysis';
import { InputError, TributaryError } from '#common';
import {
  hashOf,
  type DictionaryEntry,
  type Expectation,
  type MissingStudy,
  type Plan,
  type Question,
  type Result,
} from '#protocol';
import { reasonOf } from '../runs/reasons.js';
import { readInternalRows } from './internal-rows.js';

export interface Job {
  plan: Plan;
  /** Of the internal data, if the plan has any. */
  path?: string;
}

export interface Asked {
  question: Question;
  expected?: Expectation[];
  /** In a later round, the hash of the study's first summary. */
  first?: string;
}

export interface RoundJob extends Job {
  /** The one that has just ended. */
  round: number;
  /** What the sites gave: their summaries, and the first round's failures. */
  exchanges: (Exchange & { standsSince?: string })[];
  missing: MissingStudy[];
  /** How many of this round's summaries the run can do without. */
  spare: number;
}

export interface Exclusion {
  study: string;
  code: string;
}

export interface Computed {
  dataHash?: string;
  aggregates?: Aggregates;
  result: Result;
  hashes: { aggregates?: string; result: string };
  /** The summaries that came with the plan. */
  supplied: { study: string; hash: string }[];
}

/** Another round or the result, and the summaries of this round that had to be set aside first. */
export type Sequel = { excluded: Exclusion[] } & ({ next: Map<string, Question> } | { computed: Computed });

type Rows = () => Promise<InternalStudy>;

function withoutExcluded(job: RoundJob, excluded: Exclusion[]): RoundJob {
  const names = new Set(excluded.map(({ study }) => study));
  const unusable = excluded.map(({ study, code }) => ({
    name: study,
    reason: reasonOf({ status: 'rejected', code, variable: null }) ?? '',
  }));
  const exchanges = job.exchanges.filter(({ round, study }) => round !== job.round || !names.has(study));
  const answered = new Set(exchanges.flatMap(({ study, summary }) => (summary ? study : [])));
  return { ...job, exchanges, missing: [...job.missing, ...unusable.filter(({ name }) => !answered.has(name))] };
}

async function conclude(
  job: RoundJob,
  exchanges: Exchange[],
  rows?: Rows,
): Promise<Omit<Computed, 'hashes' | 'supplied'>> {
  const { plan, missing } = job;
  if (!rows) return { result: await combineConsortium(plan, exchanges, missing) };
  const internal = await rows();
  const answers = answersOf(plan, exchanges);
  const standing = new Map(
    job.exchanges.flatMap(({ study, standsSince }) => (standsSince ? [[study, standsSince]] : [])),
  );
  const aggregates = computeAggregates(internal, answers.summaries);
  return {
    dataHash: internal.dataHash,
    aggregates,
    result: combine(plan, aggregates, { ...answers, missing, standing }),
  };
}

async function sequelOf(whole: RoundJob, excluded: Exclusion[], rows?: Rows): Promise<Sequel> {
  const job = withoutExcluded(whole, excluded);
  const fromPlan = [...suppliedSummaries(job.plan)].map(([study, summary]) => ({
    round: 1,
    study,
    question: summary.question,
    summary,
  }));
  const exchanges = [...fromPlan, ...job.exchanges];
  // A round that nobody answered ends the run, and each site keeps its last answer.
  const isAnswered = job.exchanges.some(({ round }) => round === job.round);
  const next = isAnswered ? nextRound(job.plan, exchanges) : new Map();
  if (next.size > 0) return { excluded, next };
  const made = await conclude(job, exchanges, rows);
  const hashes = { aggregates: made.aggregates && hashOf(made.aggregates), result: hashOf(made.result) };
  const supplied = fromPlan.map(({ study, summary }) => ({ study, hash: hashOf(summary) }));
  return { excluded, computed: { ...made, hashes, supplied } };
}

/**
 * A summary can pass every check and still defeat the estimator. The run goes on without it, if its quorum allows.
 * Only this round's can go, because the questions since have been made from the earlier ones.
 */
async function culpritsIn(job: RoundJob, rows?: Rows): Promise<Exclusion[]> {
  const { plan, exchanges } = job;
  const complete = new Set(plan.studies.filter((study) => isComplete(plan, study)).map(({ name }) => name));
  const suspects = exchanges
    .flatMap(({ round, study, summary }) => (summary && round === job.round ? study : []))
    .sort((a, b) => Number(complete.has(b)) - Number(complete.has(a)));
  const excluded: Exclusion[] = [];
  // Each is tried with those before it that passed.
  for (const [index, study] of suspects.entries()) {
    const untried = suspects.slice(index + 1).map((later) => ({ study: later, code: 'untried' }));
    await sequelOf(job, [...excluded, ...untried], rows).catch((error: unknown) =>
      excluded.push({ study, code: error instanceof TributaryError ? error.code : 'not-computable' }),
    );
    if (excluded.length > job.spare) return [];
  }
  return excluded;
}

/** The internal rows are read once, and only for a result. */
function rowsFor({ plan, path, exchanges }: RoundJob): Rows | undefined {
  if (path === undefined) return undefined;
  const read = async (): Promise<InternalStudy> => {
    const internal = await readInternalRows(plan, path, { hash: true });
    const firsts = exchanges.filter(({ round }) => round === 1);
    if (firsts.every(({ study, question }) => hashOf(question) === hashOf(internal.questions.get(study))))
      return internal;
    throw new InputError(
      'data-changed',
      'The types or levels of the internal data changed after the sites were asked.',
    );
  };
  let reading: Promise<InternalStudy> | undefined;
  return () => (reading ??= read());
}

export const RUN_TASKS = {
  /** The internal data, or else the plan and the dictionaries, settle the levels that every site must use. */
  async prepare({
    plan,
    path,
    dictionaries,
  }: Job & { dictionaries: Map<string, DictionaryEntry[]> }): Promise<Map<string, Asked>> {
    if (path === undefined) {
      const { questions, expected } = openConsortium(plan, dictionaries);
      return new Map([...questions].map(([study, question]) => [study, { question, expected: expected.get(study) }]));
    }
    const { questions, rows } = await readInternalRows(plan, path);
    return new Map(
      [...questions].map(([study, question]) => [study, { question, expected: expectationsFor(plan, rows, question) }]),
    );
  },

  async compute(job: RoundJob): Promise<Sequel> {
    const rows = rowsFor(job);
    try {
      return await sequelOf(job, [], rows);
    } catch (error) {
      const culprits = await culpritsIn(job, rows);
      if (culprits.length === 0) throw error;
      return sequelOf(job, culprits, rows).catch(() => Promise.reject(error));
    }
  },
};
