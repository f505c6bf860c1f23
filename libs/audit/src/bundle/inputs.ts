import * as z from 'zod';
import {
  answersOf,
  checkStudies,
  combine,
  combineConsortium,
  parseAggregates,
  suppliedSummaries,
  type Aggregates,
  type Exchange,
} from '#analysis';
import { missingStudySchema, parsePlan, type MissingStudy, type Plan, type Result } from '#protocol';
import type { Findings } from '../findings.js';
import type { Bundle } from './format.js';
import type { History } from './history.js';

/** All that a result follows from, as a bundle gives it. */
export interface Inputs {
  plan: Plan;
  /** Absent for a plan without `data`. */
  aggregates?: Aggregates;
  /** Every summary, round by round, and the first round's failures. */
  exchanges: Exchange[];
  /** The studies that gave no summary. */
  missing: MissingStudy[];
  standing: Map<string, string>;
}

function reasonOf(error: unknown): string {
  const reason = error instanceof z.ZodError ? z.prettifyError(error).replace(/\s+/g, ' ') : (error as Error).message;
  return `The result cannot be recomputed: ${reason}`;
}

/** A bundle is anyone's to write, so whatever a step throws is a fault of the part that it was given. */
export function attempt<T>(part: string, findings: Findings, step: () => T): T | undefined {
  try {
    return step();
  } catch (error) {
    return void findings.fail(part, reasonOf(error));
  }
}

export async function resultOf({ plan, aggregates, exchanges, missing, standing }: Inputs): Promise<Result> {
  if (!aggregates) return combineConsortium(plan, exchanges, missing);
  return combine(plan, aggregates, { ...answersOf(plan, exchanges), missing, standing });
}

export function attemptResult(inputs: Inputs, findings: Findings): Promise<Result | undefined> {
  const part = inputs.aggregates ? 'aggregates' : 'summaries';
  return resultOf(inputs).catch((error: unknown) => void findings.fail(part, reasonOf(error)));
}

function aggregatesOf({ run, aggregates }: Bundle, plan: Plan): { aggregates?: Aggregates } {
  if (plan.data !== undefined && run.dataHash) return { aggregates: parseAggregates(aggregates, plan) };
  if (plan.data === undefined && !run.dataHash && !aggregates) return {};
  throw new Error("a bundle has aggregates and a data file's hash if its plan has `data`, and only then.");
}

function exchangesOf({ summaries, failed = [] }: Bundle, plan: Plan, history: History): Exchange[] {
  const supplied = [...suppliedSummaries(plan)].map(([study, summary]) => ({
    round: 1,
    study,
    question: summary.question,
    summary,
  }));
  const released = summaries.flatMap(({ request, reply }) => {
    const { round = 1, study, question } = request.payload;
    const { answer } = reply.payload;
    return answer.status === 'released' ? { round, study, question, summary: answer.summary } : [];
  });
  const failures = failed.map(({ payload: { study, question } }) => {
    const failure = String(history.ofRun('reply.failed', study, 1)[0]?.details.code);
    return { round: 1, study, question, failure };
  });
  return [...supplied, ...failures, ...released];
}

export function inputsOf(bundle: Bundle, history: History, findings: Findings): Inputs | undefined {
  const plan = attempt('plan', findings, () => {
    const parsed = parsePlan(bundle.plan);
    checkStudies(parsed);
    return parsed;
  });
  const exchanges = plan && attempt('plan', findings, () => exchangesOf(bundle, plan, history));
  const internal = plan && attempt('aggregates', findings, () => aggregatesOf(bundle, plan));
  const named = attempt('result.missing', findings, () => z.array(missingStudySchema).parse(bundle.result.missing));
  if (!plan || !exchanges || !internal || !named) return undefined;

  // Recomputation says for itself whether a later round's answer determined nothing.
  const answeredLater = new Set(exchanges.flatMap(({ round, study }) => (round > 1 ? study : [])));
  const missing = named.filter(({ name }) => !answeredLater.has(name));
  const standing = new Map<string, string>();
  for (const { study, answer } of bundle.summaries.map(({ reply }) => reply.payload)) {
    if (answer.status === 'released' && answer.standsSince) standing.set(study, answer.standsSince);
  }
  return { plan, ...internal, exchanges, missing, standing };
}
