import { statSync } from 'node:fs';
import { dictionaryOf, readSiteRows, surveyColumns, type SiteReadOptions, type SiteRows } from '#analysis';
import { checkVariables, prepareSummary, type History, type Ledger, type Policy, type Verdict } from '#disclosure';
import { hashOf, type DictionaryEntry, type Override, type SiteRequest } from '#protocol';
import { failureOf, type Failure } from './failure.js';
import { SiteFolder } from './site-folder.js';

export type Assessment = Failure | { verdict: Verdict; approval: Policy['approval'] };

export interface AssessmentJob {
  folder: string;
  request: Pick<SiteRequest, 'version' | 'question' | 'expected'>;
  override?: Override;
}

export function readingOf({ read, columns, rows, person }: Partial<Policy>): SiteReadOptions {
  return { ...read, person, mapping: { columns, rows }, hash: true };
}

export function historyOf({ frame }: SiteRows, { data, read, columns, rows }: Policy, ledger: Ledger): History {
  return {
    releases: ledger.releases(),
    source: hashOf({ file: frame.sha256, read, columns, rows }),
    dataAsOf: statSync(data).mtime.toISOString().slice(0, 10),
  };
}

/** Reads the rows, applies the policy and makes the summary. It writes nothing, and the agent runs it on a thread. */
export async function assess({ folder, request, override }: AssessmentJob): Promise<Assessment> {
  const { question, version, expected } = request;
  try {
    const { policy, ledger } = new SiteFolder(folder);
    checkVariables(question, policy);
    const rows = await readSiteRows(question, policy.data, { ...readingOf(policy), expected });
    const verdict = prepareSummary(rows, policy, {
      ...historyOf(rows, policy, ledger),
      override,
      canWithhold: version > 1,
    });
    // The first version has no room for a note, and its coordinator still sees the smaller count of rows.
    const { heldBack: _held, override: _override, ...plain } = verdict.summary;
    return {
      verdict: version > 1 ? verdict : { ...verdict, summary: { ...plain, version: 1 } },
      approval: policy.approval,
    };
  } catch (error) {
    return failureOf(error, question);
  }
}

/** What the site would tell of its variables. */
export async function describeVariables({ folder }: { folder: string }): Promise<DictionaryEntry[]> {
  const { policy } = new SiteFolder(folder);
  const { data, variables, minRows } = policy;
  const unlisted = [...(policy.sampling ?? []), ...(policy.person ? [policy.person] : [])].filter(
    (name) => !variables.includes(name),
  );
  const survey = await surveyColumns(data, variables, { ...readingOf(policy), hash: false });
  return [
    ...dictionaryOf(survey, variables, minRows, policy),
    ...[...new Set(unlisted)].map((name) => ({ name, type: 'sampling' as const })),
  ];
}
