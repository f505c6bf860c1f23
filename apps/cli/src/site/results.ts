import { createClient } from '#api';
import { InputError, SOFTWARE_VERSION } from '#common';
import { resultSchema } from '#protocol';
import { SiteFolder } from '#site-agent';
import type { OutputOptions } from '../output/options.js';
import { emitResult } from '../output/result.js';
import { writeMessage } from './files.js';
import { oneLine, tell } from './text.js';

function clientOf(folder: string): ReturnType<typeof createClient> {
  const site = new SiteFolder(folder);
  const { url, membership } = site.enrolment;
  if (url !== undefined) return createClient(site.connection(url));
  const remedy = `Ask the admin to run \`tributary sites result ${oneLine(membership.site)} RUN\`.`;
  throw new InputError('no-url', `This site has no address of its coordinator. ${remedy}`);
}

export async function listResults({ folder, json }: { folder: string; json?: boolean }): Promise<void> {
  const offered = await clientOf(folder).listOwnResults();
  if (json) return writeMessage(offered);
  if (offered.length === 0) tell('No run without internal data has used a summary of this site.');
  for (const { runId, plan, study, endedAt } of offered) {
    console.log(oneLine(`${runId}  ${endedAt}  plan "${plan.name}" version ${plan.version}, study "${study}"`));
  }
}

/** `wanted` is a run's id or its start, or a plan's name. The newest run that fits is taken. */
export async function showResult(wanted: string | undefined, flags: OutputOptions & { folder: string }): Promise<void> {
  const client = clientOf(flags.folder);
  const offered = await client.listOwnResults();
  const newest = offered.find(({ runId, plan }) => !wanted || plan.name === wanted || runId.startsWith(wanted));
  // The list has only the newest runs.
  const runId = newest?.runId ?? (/^[0-9a-f-]{36}$/.test(wanted ?? '') ? wanted : undefined);
  if (runId === undefined) {
    const what = wanted ? `no result of a run or plan "${wanted}"` : 'no result yet';
    throw new InputError('unknown-run', `This site has ${what}. \`tributary site results\` lists those that it has.`);
  }
  const { result, plan, study, endedAt } = await client.getOwnResult(runId);
  tell(oneLine(`Run ${runId}: plan "${plan.name}" version ${plan.version}, study "${study}".`));
  await emitResult(
    resultSchema.parse(result),
    { software: SOFTWARE_VERSION, createdAt: endedAt, summaries: [] },
    flags,
  );
}
