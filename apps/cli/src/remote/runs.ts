import { setTimeout as sleep } from 'node:timers/promises';
import { ApiError, hasEnded, type Client, type NewRun, type RunStatus, type RunView } from '#api';
import { InputError, TributaryError } from '#common';
import type { OutputOptions } from '../output/options.js';
import { emitResult } from '../output/result.js';
import { plainText } from '../terminal.js';
import { connect, runId } from './connect.js';
import type { RemoteOptions } from './options.js';
import { print } from './print.js';
import { runTable, runText, studyNote } from './run-text.js';

export interface Terms {
  planVersion?: number;
  quorum?: number;
  deadline?: number;
}

type ResultOptions = RemoteOptions & OutputOptions & { wait?: boolean };

const RETRY_MS = 2000;
const LONGEST_RETRY_MS = 300_000;

export function termsOf(plan: string, { planVersion, quorum, deadline }: Terms): Partial<NewRun> & { plan: string } {
  return { plan, version: planVersion, quorum, deadlineSeconds: deadline };
}

/** A run outlasts a restart of its coordinator, so the wait does too. */
async function follow(client: Client, id: string): Promise<RunView> {
  const seen = new Map<string, string>();
  function report({ studies }: RunView): void {
    for (const study of studies) {
      const line = `${study.study}${study.round > 1 ? `, round ${study.round}` : ''}: ${studyNote(study) || study.status}`;
      if (study.status === 'preparing' || seen.get(study.study) === line) continue;
      seen.set(study.study, line);
      console.error(plainText(line));
    }
  }
  for (let warned = false; ; warned = true) {
    try {
      return await client.waitForRun(id, report);
    } catch (error) {
      if (!(error instanceof ApiError && [0, 429, 502, 503, 504].includes(error.status))) throw error;
      if (!warned) console.error(`${plainText(error.message)} Still waiting.`);
      await sleep(Math.min(Math.max(RETRY_MS, error.retryAfterMs ?? 0), LONGEST_RETRY_MS));
    }
  }
}

export async function result(run: string, options: ResultOptions): Promise<void> {
  const [client, id] = [connect(options), await runId(run, options)];
  const first = await client.getRun(id);
  const { status, failure } = options.wait && !hasEnded(first) ? await follow(client, id) : first;
  if (failure) throw new (failure.kind === 'input' ? InputError : TributaryError)(failure.code, failure.message);
  if (status === 'cancelled') throw new TributaryError('cancelled', 'The run was cancelled.');
  if (status !== 'succeeded')
    throw new TributaryError('no-result', `The run is still ${status}. Add --wait to wait for it.`);
  const answer = await client.getResult(id);
  await emitResult(answer.result, answer.provenance, options);
}

export async function start(plan: string, options: ResultOptions & Terms): Promise<void> {
  if (!options.wait && (options.csv || (options.report ?? options.predictions) !== undefined)) {
    throw new InputError('needs-wait', '--csv, --predictions and --report need a result. Add --wait.');
  }
  const run = await connect(options).startRun(termsOf(plan, options));
  if (options.wait) {
    console.error(`Started run ${run.id}.`);
    return result(run.id, options);
  }
  print(options, run, () => run.id);
  if (run.failure) throw new TributaryError(run.failure.code, run.failure.message);
}

export async function list(
  options: RemoteOptions & { plan?: string; status?: RunStatus; limit: number; before?: string },
): Promise<void> {
  const { plan, status, limit } = options;
  const before = options.before && (await runId(options.before, options));
  const runs = await connect(options).listRuns({ plan, status, limit, before });
  print(options, runs, () => runTable(runs));
}

export async function show(id: string, options: RemoteOptions): Promise<void> {
  const run = await connect(options).getRun(await runId(id, options));
  print(options, run, () => runText(run));
}

export async function cancel(id: string, options: RemoteOptions): Promise<void> {
  const run = await connect(options).cancelRun(await runId(id, options));
  print(options, run, () => 'The run is cancelled.');
}
