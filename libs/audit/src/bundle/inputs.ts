import * as z from 'zod';
import { checkStudies, parseAggregates, suppliedSummaries, type Aggregates, type Answers } from '#analysis';
import { missingStudySchema, parsePlan, type Plan } from '#protocol';
import type { Findings } from '../findings.js';
import type { Bundle } from './format.js';

/** The arguments of `combine`, as a bundle gives them. */
export interface Inputs {
  plan: Plan;
  aggregates: Aggregates;
  answers: Required<Pick<Answers, 'summaries' | 'missing' | 'standing'>>;
}

/** A bundle is anyone's to write, so whatever a step throws is a fault of the part that it was given. */
export function attempt<T>(part: string, findings: Findings, step: () => T): T | undefined {
  try {
    return step();
  } catch (error) {
    const reason = error instanceof z.ZodError ? z.prettifyError(error).replace(/\s+/g, ' ') : (error as Error).message;
    findings.fail(part, `The result cannot be recomputed: ${reason}`);
    return undefined;
  }
}

export function inputsOf(bundle: Bundle, findings: Findings): Inputs | undefined {
  const plan = attempt('plan', findings, () => {
    const parsed = parsePlan(bundle.plan);
    checkStudies(parsed);
    return parsed;
  });
  const summaries = plan && attempt('plan', findings, () => suppliedSummaries(plan));
  const aggregates = plan && attempt('aggregates', findings, () => parseAggregates(bundle.aggregates, plan));
  const missing = attempt('result.missing', findings, () => z.array(missingStudySchema).parse(bundle.result.missing));
  if (!plan || !summaries || !aggregates || !missing) return undefined;

  const standing = new Map<string, string>();
  for (const { study, answer } of bundle.summaries.map(({ reply }) => reply.payload)) {
    if (answer.status !== 'released') continue;
    summaries.set(study, answer.summary);
    if (answer.standsSince) standing.set(study, answer.standsSince);
  }
  return { plan, aggregates, answers: { summaries, missing, standing } };
}
