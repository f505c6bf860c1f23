import { readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { checkStudies, fit, inlineSummaries, loadPlan, studyUsage, variablesOf } from '#analysis';
import type { RunView } from '#api';
import { InputError, TributaryError } from '#common';
import type { Plan, QueueAddress } from '#protocol';
import { fileError } from '#tables';
import type { OutputOptions } from '../output/options.js';
import { emitResult } from '../output/result.js';
import { terminalProgress } from '../progress.js';
import { plainText } from '../terminal.js';
import { writeOut } from '../verify/files.js';
import { withConsortium, type LocalSite } from './consortium.js';
import { interruptible } from './interrupt.js';

interface RunOptions extends OutputOptions {
  state: string;
  bundle?: string;
  database?: string;
  redis?: string;
  redisCa?: string;
}

function checkUrl(flag: string, url: string | undefined, protocol: RegExp, example: string): void {
  if (url === undefined || (URL.canParse(url) && protocol.test(new URL(url).protocol))) return;
  throw new InputError('invalid-arguments', `${flag} must be a URL such as ${example}.`);
}

function redisAddress({ redis, redisCa }: RunOptions): QueueAddress | undefined {
  checkUrl('--redis', redis, /^rediss?:$/, 'redis://127.0.0.1:6379');
  if (redisCa === undefined) return redis === undefined ? undefined : { url: redis };
  if (!redis?.startsWith('rediss:')) throw new InputError('invalid-arguments', '--redis-ca needs --redis rediss://….');
  try {
    return { url: redis, ca: readFileSync(redisCa, 'utf8') };
  } catch (error) {
    throw fileError(redisCa, error);
  }
}

function fileOf(data: Plan['data']): string {
  if (typeof data === 'string') return data;
  throw new InputError(
    'data-not-a-file',
    '`run` needs each `data` to be a file. `fit` also takes columns in the plan.',
  );
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Whoever runs it has every row, so blur would guard nothing, and the result can be that of `fit`. */
const EXACT = { blur: 0, maxRounds: 100 };

/** Each study with `data` becomes a site, otherwise under the default policy, with the variables that it is asked for. */
function sitesOf(plan: Plan): LocalSite[] {
  return plan.studies.flatMap((study) => {
    if (study.data === undefined) return [];
    const policy = {
      data: fileOf(study.data),
      read: study.read,
      variables: variablesOf(studyUsage(plan, study)),
      ...EXACT,
    };
    return { name: study.name, policy: plan.data === undefined ? { ...policy, publishDictionary: true } : policy };
  });
}

/** The plan as a coordinator takes it: with names in place of paths. */
function deployed(plan: Plan, dataset?: string): Plan {
  const studies = plan.studies.map(({ data, read: _read, ...study }) =>
    data === undefined ? study : { ...study, site: study.name },
  );
  return { ...plan, ...(dataset && { data: dataset }), studies };
}

/** The internal data file, if the plan has one. Nothing need be started to say what is wrong, and `fit` has the words. */
async function internalFile(plan: Plan): Promise<string | undefined> {
  const files = (plan.data === undefined ? plan.studies : [plan]).flatMap(({ data }) =>
    data === undefined ? [] : fileOf(data),
  );
  const odd = files.find((file) => !isFile(file));
  if (odd !== undefined || plan.studies.some(({ site }) => site !== undefined)) {
    await fit(plan);
    throw new InputError('data-not-a-file', `${odd} is not an ordinary file, which \`run\` must read twice.`);
  }
  return plan.data === undefined ? undefined : realpathSync(files[0]);
}

function progressText({ status, round, studies }: RunView): string {
  if (status !== 'collecting') return 'Computing';
  const released = studies.filter((study) => study.status === 'released').length;
  return `Collecting summaries${round > 1 ? `, round ${round}` : ''}: ${released} of ${studies.length}`;
}

export async function run(path: string, options: RunOptions): Promise<void> {
  checkUrl('--database', options.database, /^postgres(ql)?:$/, 'postgres://user:password@host/database');
  const redis = redisAddress(options);
  const plan = await inlineSummaries(await loadPlan(path));
  checkStudies(plan);
  const file = await internalFile(plan);
  const onProgress = terminalProgress();
  const setting = {
    state: options.state,
    dataFolder: file ? dirname(file) : options.state,
    databaseUrl: options.database,
    redis,
  };

  await interruptible((signal) =>
    withConsortium({ ...setting, sites: sitesOf(plan), signal, onProgress }, async ({ client, state }) => {
      const { failureOf, fetchBundle } = await import('./outcome.js');
      const dataset = file && (await client.registerDataset({ name: 'internal', file: basename(file) })).name;
      const { version } = await client.submitPlan({ plan: deployed(plan, dataset) }).catch(async (error: unknown) => {
        // It names the file, where the coordinator names a data set.
        await fit(plan);
        throw error;
      });
      const { id } = await client.startRun({ plan: plan.name, version });
      const ended = await client.waitForRun(id, (now) => onProgress(progressText(now)));
      onProgress.clear();
      if (ended.status !== 'succeeded') {
        throw await failureOf(ended, plan, state);
      }
      for (const { study, round, stopped } of ended.studies) {
        if (stopped) console.error(plainText(`Study "${study}" keeps its answer of round ${round}: ${stopped}.`));
      }
      const { result, provenance } = await client.getResult(id);
      await emitResult(result, provenance, options);
      if (options.bundle !== undefined) await writeOut([await fetchBundle(client, id)], options.bundle);
    })
      .finally(onProgress.clear)
      .catch(async (error: unknown) => {
        // An agent also stops at a file that it cannot describe, for which `fit` has the words.
        if (error instanceof TributaryError && error.code === 'agent-stopped') await fit(plan);
        throw error;
      }),
  );
}
