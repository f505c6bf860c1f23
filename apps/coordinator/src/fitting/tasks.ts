// What runs in a worker thread: everything that touches the internal rows, or may take long.
import {
  combine,
  computeAggregates,
  dictionaryOf,
  expectationsFor,
  readHeader,
  suppliedSummaries,
  surveyColumns,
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
  type ReadOptions,
  type Result,
  type Summary,
} from '#protocol';
import { columnFinder } from '#tables';
import { AUDIT_TASKS } from '../audit/audit-tasks.js';
import { readDeployablePlan } from '../plans/deployable-plan.js';
import { reasonOf } from '../runs/reasons.js';
import { readInternalRows } from './internal-rows.js';

const FEWEST_IN_A_LEVEL = 5;

export interface Job {
  plan: Plan;
  /** Of the internal data. */
  path: string;
}

export interface Asked {
  question: Question;
  expected: Expectation[];
}

export interface Released {
  study: string;
  summary: Summary;
  standsSince?: string;
}

interface ComputeJob extends Job {
  released: Released[];
  missing: MissingStudy[];
  quorum: number;
}

interface Exclusion {
  study: string;
  code: string;
}

export interface Computed {
  dataHash: string;
  aggregates: object;
  result: Result;
  hashes: { aggregates: string; result: string };
  /** Those that the result used. */
  summaries: { study: string; hash: string }[];
  excluded: Exclusion[];
}

function estimate(internal: InternalStudy, job: ComputeJob, excluded: Exclusion[]): Computed {
  const used = job.released.filter(({ study }) => !excluded.some((exclusion) => exclusion.study === study));
  const { plan } = job;
  const summaries = new Map([
    ...suppliedSummaries(plan),
    ...used.map(({ study, summary }) => [study, summary] as const),
  ]);
  const standing = new Map(
    used.flatMap(({ study, standsSince }) => (standsSince ? [[study, standsSince] as const] : [])),
  );
  const unusable = excluded.map(({ study, code }) => ({
    name: study,
    reason: reasonOf({ status: 'rejected', code, variable: null }) ?? '',
  }));
  const aggregates = computeAggregates(internal, summaries);
  const result = combine(plan, aggregates, { summaries, missing: [...job.missing, ...unusable], standing });
  return {
    dataHash: internal.dataHash as string,
    aggregates,
    result,
    hashes: { aggregates: hashOf(aggregates), result: hashOf(result) },
    summaries: [...summaries].map(([study, summary]) => ({ study, hash: hashOf(summary) })),
    excluded,
  };
}

/** A summary can pass every check and still defeat the estimator. The run goes on without it, if its quorum allows. */
function estimateWithoutCulprits(internal: InternalStudy, job: ComputeJob): Computed | undefined {
  const excluded: Exclusion[] = [];
  // Each is tried with those before it that passed.
  for (const [index, { study }] of job.released.entries()) {
    const untried = job.released.slice(index + 1).map((later) => ({ study: later.study, code: 'untried' }));
    try {
      estimate(internal, job, [...excluded, ...untried]);
    } catch (error) {
      excluded.push({ study, code: error instanceof TributaryError ? error.code : 'not-computable' });
      if (job.released.length - excluded.length < job.quorum) return undefined;
    }
  }
  return estimate(internal, job, excluded);
}

export const TASKS = {
  ...AUDIT_TASKS,
  readPlan: readDeployablePlan,

  /** A row that has none of the `wanted` names may be a patient's, and no header. */
  async readHeader({
    path,
    wanted,
    read,
  }: {
    path: string;
    wanted: string[];
    read?: ReadOptions;
  }): Promise<string[] | undefined> {
    const header = await readHeader(path, read);
    return wanted.some(columnFinder(header)) ? header : undefined;
  },

  async describeData(path: string): Promise<DictionaryEntry[]> {
    const names = await readHeader(path);
    return dictionaryOf(await surveyColumns(path, names), names, FEWEST_IN_A_LEVEL);
  },

  async prepare({ plan, path }: Job): Promise<Map<string, Asked>> {
    const { questions, rows } = await readInternalRows(plan, path);
    return new Map(
      [...questions].map(([study, question]) => [study, { question, expected: expectationsFor(plan, rows, question) }]),
    );
  },

  async compute(job: ComputeJob): Promise<Computed> {
    const internal = await readInternalRows(job.plan, job.path, { hash: true });
    if (job.released.some(({ study, summary }) => hashOf(summary.question) !== hashOf(internal.questions.get(study)))) {
      throw new InputError(
        'data-changed',
        'The types or levels of the internal data changed after the sites were asked.',
      );
    }
    try {
      return estimate(internal, job, []);
    } catch (error) {
      const computed = estimateWithoutCulprits(internal, job);
      if (!computed) throw error;
      return computed;
    }
  },
};

export type Tasks = typeof TASKS;
