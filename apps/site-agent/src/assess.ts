import { dictionaryOf, readSiteRows, surveyColumns, type SiteReadOptions, type SiteRows } from '#analysis';
import { InputError } from '#common';
import { checkVariables, prepareSummary, type Policy, type Release, type Verdict } from '#disclosure';
import { withNotes, type DictionaryEntry, type SiteRequest } from '#protocol';
import { lossText } from './data-size.js';
import { failureOf, type Failure } from './failure.js';
import { SiteFolder } from './site-folder.js';

export interface Proposal extends Verdict {
  /** For the record of the file's size. */
  fileRows?: number;
  /** For the steward alone, since they may quote a cell. */
  warnings: string[];
}

export type Assessment = Failure | (Proposal & { policy: Policy });

export interface AssessmentJob extends Release {
  folder: string;
  request: Pick<SiteRequest, 'version' | 'question' | 'expected'>;
}

export function readingOf({ read, columns, rows, person }: Partial<Policy>): SiteReadOptions {
  return { ...read, person, mapping: { columns, rows } };
}

/** What a site with a folder would release. It writes nothing. */
export function propose(site: SiteFolder, rows: SiteRows, policy: Policy, release: Release): Proposal {
  const { summary, basis } = prepareSummary(rows, policy, release);
  // Stacked copies are counted otherwise by each question that reads them.
  const fileRows = rows.asked.imputation?.column === undefined ? rows.frame.fileRows : undefined;
  const shrunk = fileRows === undefined ? undefined : site.size.loss(policy, fileRows);
  const warnings = [...(shrunk ? [lossText(shrunk)] : []), ...rows.doubts.map(({ detail }) => detail)];
  return { summary: withNotes(summary, { shrunk }), basis, fileRows, warnings };
}

/** An earlier version of the messages has no room for some things that must not go unsaid. */
function checkTellable({ asked, leftOut, rows, doubts: [doubt] }: SiteRows, version: number): void {
  if (doubt && version < 3) throw new InputError(doubt.code, doubt.detail, { variable: doubt.variable });
  if (version > 1 || leftOut.length === 0) return;
  throw asked.models.map(({ formula }) => rows.design(formula).gap).find(Boolean);
}

/** Reads the rows, applies the policy and makes the summary. The agent runs it on a thread. */
export async function assess({ folder, request, ...release }: AssessmentJob): Promise<Assessment> {
  const { question, version, expected } = request;
  try {
    const site = new SiteFolder(folder);
    const { policy } = site;
    checkVariables(question, policy);
    const rows = await readSiteRows(question, policy.data, { ...readingOf(policy), expected });
    checkTellable(rows, version);
    return { ...propose(site, rows, policy, release), policy };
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
  const survey = await surveyColumns(data, variables, readingOf(policy));
  return [
    ...dictionaryOf(survey, variables, minRows, policy),
    ...[...new Set(unlisted)].map((name) => ({ name, type: 'sampling' as const })),
  ];
}
