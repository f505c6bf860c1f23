import { existsSync, mkdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { loadPlan, questionVariables, readStudyRows } from '#analysis';
import { TributaryError } from '#common';
import { loadPolicy, policyWith, prepareSummary, refusal, type Policy, type Prepared } from '#disclosure';
import { fileError } from '#tables';
import { writeMessage } from './files.js';
import { tell } from './text.js';

interface Flags {
  study: string;
  data: string;
  policy?: string;
  folder?: string;
}

/** Holds the summary against the folder's earlier releases, and adds it to them and to the log. */
async function release(
  folder: string,
  about: { plan: string; study: string },
  make: () => Prepared,
  policy: Policy,
): Promise<Prepared> {
  const { SiteFolder } = await import('#site-agent');
  const site = new SiteFolder(folder);
  try {
    mkdirSync(site.path, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw fileError(site.path, error);
  }
  return site.exclusively(() => {
    try {
      const prepared = make();
      const { summary, isNew, stands } = site.ledger.judge(prepared, policy.minRows);
      // A summary file could not say that it is an old one.
      if (stands) throw refusal('differencing', `${stands.reason} The summary of ${stands.since} stands.`);
      if (isNew) site.ledger.record(prepared);
      site.log.append({ event: 'released', ...about, summary });
      return prepared;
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
  const rows = await readStudyRows(plan, study, data, written?.read);
  const policy = written ?? policyWith({ data, variables: questionVariables(rows.question) });

  const make = (): Prepared => prepareSummary(rows, policy);
  const { draft } = folder === undefined ? make() : await release(folder, { plan: plan.name, study }, make, policy);
  writeMessage(draft.summary);
  tell(`${draft.summary.estimates.length} figures from ${draft.summary.n} rows passed the disclosure policy.`);
  if (folder === undefined) tell('To hold a later summary against this one (the differencing rule), pass --folder.');
}
