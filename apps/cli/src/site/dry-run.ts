import { loadPlan, readStudyRows, reportColumn, surveyColumns } from '#analysis';
import { InputError, RefusalError, suggestion, TributaryError } from '#common';
import { prepareSummary, type Policy, type Verdict } from '#disclosure';
import type { Plan } from '#protocol';
import { historyOf, Publication, readingOf, SiteFolder } from '#site-agent';
import { columnLines } from '../check/check-text.js';
import { writeMessage } from './files.js';
import { describeSummary, oneLine, tell } from './text.js';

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
): Promise<Verdict | TributaryError> {
  try {
    const rows = await readStudyRows(plan, study, policy.data, readingOf(policy));
    return prepareSummary(rows, policy, historyOf(rows, policy, site.ledger));
  } catch (error) {
    if (error instanceof TributaryError) return error;
    throw error;
  }
}

/** It writes nothing, so it counts as no release. */
export async function dryRun(
  planFile: string | undefined,
  flags: { folder: string; study?: string; json?: boolean },
): Promise<void> {
  const site = new SiteFolder(flags.folder);
  const { policy } = site;
  const { readings, faults, notes } = await surveyColumns(policy.data, policy.variables, readingOf(policy));
  const columns = readings.map(reportColumn);
  const problems = [...faults].map(([variable, { code, message }]) => ({ code, message, variable }));
  const plan = planFile === undefined ? undefined : await loadPlan(planFile);
  const answer = plan && (await answerTo(plan, flags.study ?? ownStudy(plan, site), site, policy));
  const refusal = answer instanceof TributaryError ? answer : undefined;
  const verdict = answer instanceof TributaryError ? undefined : answer;

  if (flags.json) {
    const outcome = refusal
      ? { status: refusal instanceof RefusalError ? 'refused' : 'failed', code: refusal.code, message: refusal.message }
      : verdict && {
          status: 'released',
          summary: verdict.summary,
          standsSince: verdict.standsSince,
          reason: verdict.reason,
        };
    writeMessage({ data: policy.data, notes, columns, problems, answer: outcome });
  } else {
    console.log(
      [`${policy.data}${notes.length > 0 ? ` (${notes.join(', ')})` : ''}`, ...columnLines(columns)]
        .map(oneLine)
        .join('\n'),
    );
    if (verdict) console.log(`\nThis would be released:\n${describeSummary(verdict.summary)}`);
    if (verdict?.reason) console.log(`\n${oneLine(verdict.reason)}`);
    if (refusal) console.log(`\nNothing would be released. ${oneLine(refusal.message)}`);
  }
  for (const { message } of problems) tell(`Error: ${message}`);
  process.exitCode = refusal?.exitCode ?? (problems.length > 0 ? 2 : 0);
}

export async function writeDictionary({ folder, out }: { folder: string; out?: string }): Promise<void> {
  const message = await new Publication(new SiteFolder(folder)).message();
  writeMessage(message, out);
  if (!message.payload.variables)
    tell(
      'The policy does not set `publishDictionary: true`, so this names no variable, and takes back any earlier dictionary.',
    );
}
