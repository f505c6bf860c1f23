// What a run's stored exchanges come to.
import type { Exchange } from '#analysis';
import type { MissingStudy, SiteRequest } from '#protocol';
import { studyViews } from './run-views.js';
import type { Inputs, StoredExchange } from './run.entities.js';

/** The summaries, and the failures of the first round, whose `requests` are given by study. */
export function exchangesGiven(
  rows: StoredExchange[],
  requests: Map<string, SiteRequest>,
): (Exchange & { standsSince?: string })[] {
  return rows.flatMap(({ round, study, status, code, reply }): (Exchange & { standsSince?: string })[] => {
    const answer = reply?.payload.answer;
    if (status === 'released' && answer?.status === 'released') {
      const { summary, standsSince } = answer;
      return [{ round, study, question: summary.question, summary, standsSince }];
    }
    const question = status === 'failed' && round === 1 && requests.get(study)?.question;
    return question ? [{ round, study, question, failure: code as string }] : [];
  });
}

export function missingFrom(rows: StoredExchange[]): MissingStudy[] {
  return studyViews(rows).flatMap(({ study, reason, stopped }) =>
    reason === null ? [] : { name: study, reason: stopped === null ? reason : `${reason}; then ${stopped}` },
  );
}

/** Each site's first summary, which depends on its own rows alone, with the hashes of its later ones. */
export function signedInputs(rows: StoredExchange[]): Inputs['summaries'] {
  const inputs = new Map<string, Inputs['summaries'][number]>();
  for (const { study, status, siteName, reply, summaryHash } of rows) {
    if (status !== 'released') continue;
    const hash = summaryHash as string;
    const first = inputs.get(study);
    if (first) first.later = [...(first.later ?? []), hash];
    else inputs.set(study, { study, hash, site: siteName, keyId: reply?.keyId });
  }
  return [...inputs.values()];
}
