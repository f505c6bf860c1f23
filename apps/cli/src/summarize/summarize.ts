import { existsSync, mkdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { loadPlan, questionVariables, readStudyRows, type SiteRows } from '#analysis';
import { InputError, TributaryError } from '#common';
import { loadPolicy, policyWith, prepareSummary, type Policy, type Verdict } from '#disclosure';
import type { Override } from '#protocol';
import { historyOf, readingOf, SiteFolder } from '#site-agent';
import { fileError } from '#tables';
import { checkedOverride } from '../site/decisions.js';
import { writeMessage } from '../site/files.js';
import { tell } from '../site/text.js';

interface Flags {
  study: string;
  data: string;
  policy?: string;
  folder?: string;
  override?: string;
  reason?: string;
}

/** Holds the summary against the folder's earlier releases, and adds it to them and to the log. */
async function release(
  folder: string,
  about: { plan: string; study: string; purpose?: string },
  rows: SiteRows,
  policy: Policy,
  override?: Override,
): Promise<Verdict> {
  const site = new SiteFolder(folder);
  try {
    mkdirSync(site.path, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw fileError(site.path, error);
  }
  return site.exclusively(() => {
    try {
      const verdict = prepareSummary(rows, policy, { ...historyOf(rows, policy, site.ledger), override });
      const { summary, prepared, standsSince, reason } = verdict;
      if (override) site.log.append({ event: 'overridden', ...about, code: override.rule, detail: override.reason });
      if (prepared) site.ledger.record(prepared);
      site.log.append({ event: 'released', ...about, summary, standsSince, detail: reason });
      return verdict;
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
  const { summary, reason } =
    folder === undefined ? prepareSummary(rows, policy) : await release(folder, about, rows, policy, override);
  writeMessage(summary);
  tell(`${summary.estimates.length} figures from ${summary.n} rows passed the disclosure policy.`);
  if (reason) tell(reason);
  if (summary.leftOut)
    tell(`${summary.leftOut.length} of the figures asked for are not given; the summary says which.`);
  if (folder === undefined) tell('To hold a later summary against this one (the differencing rule), pass --folder.');
}
