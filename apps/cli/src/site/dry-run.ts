import { loadPlan, readStudyRows, reportColumn, surveyColumns, type Survey } from '#analysis';
import { InputError, RefusalError, suggestion, TributaryError } from '#common';
import { type Policy } from '#disclosure';
import type { Plan, Summary } from '#protocol';
import { lossText, propose, Publication, readingOf, SiteFolder, siteProblems } from '#site-agent';
import { columnLines } from '../check/check-text.js';
import { writeMessage } from './files.js';
import { describeSummary, oneLine, tell } from './text.js';
import { oldReleasesNotice } from './upkeep.js';

function ownStudy({ studies }: Plan, site: SiteFolder): string {
  const asked = studies.filter(({ n, summary }) => n === undefined && summary === undefined);
  const own = asked.find((study) => site.hasJoined && [study.site, study.name].includes(site.membership.site));
  if (own ?? asked.length === 1) return (own ?? asked[0]).name;
  throw new InputError(
    'unknown-study',
    `Say which study is this site's with --study. ${suggestion(
      '',
      asked.map(({ name }) => name),
    )}`,
  );
}

async function answerTo(
  plan: Plan,
  study: string,
  site: SiteFolder,
  policy: Policy,
): Promise<{ summary: Summary; warnings: string[] } | TributaryError> {
  try {
    const rows = await readStudyRows(plan, study, policy.data, readingOf(policy));
    return propose(site, rows, policy, { secret: site.secret });
  } catch (error) {
    if (error instanceof TributaryError) return error;
    throw error;
  }
}

async function readColumns(policy: Policy): Promise<Survey & { rowCount: number }> {
  const survey = await surveyColumns(policy.data, policy.variables, readingOf(policy));
  const column = survey.readings.at(0)?.column;
  return { ...survey, rowCount: (column?.type === 'factor' ? column.codes : column?.values)?.length ?? 0 };
}

/** Nothing leaves, so it counts as no release. */
export async function dryRun(
  planFile: string | undefined,
  flags: { folder: string; study?: string; json?: boolean },
): Promise<void> {
  const site = new SiteFolder(flags.folder);
  const { policy } = site;
  const { readings, faults, notes, rowCount } = await readColumns(policy);
  const columns = readings.map(reportColumn);
  const ofSite = siteProblems(site);
  const problems = [...[...faults].map(([variable, { code, message }]) => ({ code, message, variable })), ...ofSite];
  const isUsable = !ofSite.some(({ code }) => ['disk-full', 'damaged-folder'].includes(code));
  const plan = planFile === undefined ? undefined : await loadPlan(planFile);
  const answer = plan && isUsable ? await answerTo(plan, flags.study ?? ownStudy(plan, site), site, policy) : undefined;
  const refusal = answer instanceof TributaryError ? answer : undefined;
  const proposal = answer instanceof TributaryError ? undefined : answer;
  const loss = isUsable && rowCount > 0 ? site.size.loss(policy, rowCount) : undefined;
  const warnings = [
    ...new Set([loss && lossText(loss), ...(proposal?.warnings ?? []), oldReleasesNotice(site)]),
  ].filter((warning) => warning !== undefined);

  if (flags.json) {
    const outcome = refusal
      ? { status: refusal instanceof RefusalError ? 'refused' : 'failed', code: refusal.code, message: refusal.message }
      : proposal && { status: 'released', summary: proposal.summary };
    writeMessage({ data: policy.data, rows: rowCount, notes, columns, problems, warnings, answer: outcome });
  } else {
    const heading = `${policy.data} (${[`${rowCount} rows`, ...notes].join(', ')})`;
    console.log([heading, ...columnLines(columns, rowCount)].map(oneLine).join('\n'));
    if (proposal) console.log(`\nThis would be released:\n${describeSummary(proposal.summary)}`);
    if (refusal) console.log(`\nNothing would be released. ${oneLine(refusal.message)}`);
  }
  for (const warning of warnings) tell(`Warning: ${warning}`);
  for (const { message } of problems) tell(`Error: ${message}`);
  process.exitCode = refusal?.exitCode ?? (faults.size > 0 ? 2 : Math.sign(ofSite.length));
}

export async function writeDictionary({ folder, out }: { folder: string; out?: string }): Promise<void> {
  const message = await new Publication(new SiteFolder(folder)).message();
  writeMessage(message, out);
  if (!message.payload.variables)
    tell(
      'The policy does not set `publishDictionary: true`, so this names no variable, and takes back any earlier dictionary.',
    );
}
