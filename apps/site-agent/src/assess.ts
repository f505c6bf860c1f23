import { readSiteRows } from '#analysis';
import { checkVariables, prepareSummary, type Policy, type Prepared, type Verdict } from '#disclosure';
import type { Question } from '#protocol';
import { failureOf, type Failure } from './failure.js';
import { SiteFolder } from './site-folder.js';

export type Assessment = Failure | { prepared: Prepared; verdict: Verdict; approval: Policy['approval'] };

/** Reads the rows, applies the policy and makes the summary. It writes nothing, and the agent runs it on a thread. */
export default async function assess({
  folder,
  question,
}: {
  folder: string;
  question: Question;
}): Promise<Assessment> {
  try {
    const { policy, ledger } = new SiteFolder(folder);
    checkVariables(question, policy);
    const prepared = prepareSummary(await readSiteRows(question, policy.data, policy.read), policy);
    return { prepared, verdict: ledger.judge(prepared, policy.minRows), approval: policy.approval };
  } catch (error) {
    return failureOf(error, question);
  }
}
