import { fit } from '#analysis';
import { auditClient, type Client, type RunView, type StudyProgress } from '#api';
import { InputError, RefusalError, TributaryError } from '#common';
import type { Plan } from '#protocol';
import { SiteFolder } from '#site-agent';
import type { State } from './state.js';

/** The whole story is in the site's own log, which on one machine is at hand. */
async function localDetail(state: State, run: RunView, { site, study, reason, code }: StudyProgress): Promise<string> {
  let detail = reason ?? code ?? 'no summary';
  for await (const entry of new SiteFolder(state.siteFolder(site)).log.entries()) {
    if (entry.run === run.id && entry.study === study && entry.detail) detail = entry.detail;
  }
  return `Study "${study}": ${detail}`;
}

/** Why a run gave no complete result, in more words than the queue and the database may hold. */
export async function failureOf(run: RunView, plan: Plan, state: State): Promise<TributaryError> {
  const having = (...statuses: string[]): StudyProgress[] =>
    run.studies.filter(({ status }) => statuses.includes(status));
  const details = (studies: StudyProgress[]): Promise<string[]> =>
    Promise.all(studies.map((study) => localDetail(state, run, study)));

  const refused = having('refused');
  const failed = having('failed', 'rejected');
  if (refused.length > 0) {
    const lines = await details([...refused, ...failed]);
    return new RefusalError(refused[0].code ?? 'refused', lines.join('\n'));
  }
  try {
    await fit(plan);
  } catch (error) {
    if (error instanceof TributaryError) return error;
  }
  const lines = [run.failure?.message ?? `The run was ${run.status}.`, ...(await details(failed))];
  const Failure = run.failure?.kind === 'input' ? InputError : TributaryError;
  return new Failure(run.failure?.code ?? 'run-failed', lines.join('\n'));
}

export const fetchBundle = (client: Client, runId: string): Promise<string> =>
  auditClient(client.connection).bundle(runId);
