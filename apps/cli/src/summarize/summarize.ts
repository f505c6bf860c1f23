import { existsSync, mkdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { loadPlan, questionVariables, readStudyRows, type SiteRows } from '#analysis';
import { InputError, TributaryError } from '#common';
import { loadPolicy, policyWith, prepareSummary, type Policy } from '#disclosure';
import type { Override, Summary } from '#protocol';
import { propose, readingOf, SiteFolder } from '#site-agent';
import { fileError } from '#tables';
import { checkedOverride } from '../site/decisions.js';
import { writeMessage } from '../site/files.js';
import { blurWords, tell } from '../site/text.js';
import { oldReleasesNotice } from '../site/upkeep.js';

interface Flags {
  study: string;
  data: string;
  policy?: string;
  folder?: string;
  override?: string;
  reason?: string;
}

/** Blurs the summary with the folder's secret, and adds it to the log. */
async function release(
  folder: string,
  about: { plan: string; study: string; purpose?: string },
  rows: SiteRows,
  policy: Policy,
  override?: Override,
): Promise<{ summary: Summary; warnings: string[] }> {
  const site = new SiteFolder(folder);
  try {
    mkdirSync(site.path, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw fileError(site.path, error);
  }
  return site.exclusively(() => {
    try {
      const { summary, fileRows, warnings } = propose(site, rows, policy, { secret: site.secret, override });
      if (override) site.log.append({ event: 'overridden', ...about, code: override.rule, detail: override.reason });
      if (fileRows !== undefined) site.size.record(policy, fileRows);
      site.log.append({ event: 'released', ...about, summary, detail: warnings.join(' ') || undefined });
      return { summary, warnings: [...warnings, oldReleasesNotice(site) ?? []].flat() };
    } catch (error) {
      if (error instanceof TributaryError) {
        const event = error.exitCode === 1 ? 'refused' : 'failed';
        site.log.append({ event, ...about, code: error.code, detail: error.message });
      }
      throw error;
    }
  });
}

export async function summarize(planFile: string, { study, data, folder, ...flags }: Flags): Promise<void> {
  const plan = await loadPlan(planFile);
  const inFolder = folder !== undefined && resolve(folder, 'policy.yaml');
  const policyFile = flags.policy ?? (inFolder && existsSync(inFolder) ? inFolder : undefined);
  const written = policyFile === undefined ? undefined : loadPolicy(policyFile, { data });
  const override =
    flags.override === undefined ? undefined : checkedOverride({ rule: flags.override, reason: flags.reason });
  if (override && folder === undefined)
    throw new InputError('invalid-arguments', 'An override needs --folder, whose log keeps its reason.');
  const rows = await readStudyRows(plan, study, data, readingOf(written ?? {}));
  const policy = written ?? policyWith({ data, variables: questionVariables(rows.question) });

  const about = { plan: plan.name, study, purpose: plan.purpose };
  const { summary, warnings } =
    folder === undefined
      ? { ...prepareSummary(rows, policy), warnings: rows.doubts.map(({ detail }) => detail) }
      : await release(folder, about, rows, policy, override);
  writeMessage(summary);
  const size = `${summary.blur ? 'about ' : ''}${summary.n} rows`;
  tell(
    `${summary.estimates.length} figures from ${size} passed the disclosure policy. They are ${blurWords(summary.blur)}.`,
  );
  for (const warning of warnings) tell(`Warning: ${warning}`);
  if (summary.leftOut)
    tell(`${summary.leftOut.length} of the figures asked for are not given; the summary says which.`);
  if (folder === undefined)
    tell(
      'Two exact summaries expose the rows in which they differ. To release more than one, pass --folder, which blurs.',
    );
}
