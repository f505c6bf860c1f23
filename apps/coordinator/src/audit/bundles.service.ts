import { Inject, Injectable } from '@nestjs/common';
import { DataSource } from 'typeorm';
import { isFromPredictCall } from '#api';
import {
  consistencyPath,
  inclusionPath,
  KEY_ACTIONS,
  parseCheckpoint,
  rootPath,
  RUN_ACTIONS,
  sealBundle,
  type Bundle,
  type Entry,
  type Exchange,
  type LogIdentity,
} from '#audit';
import type { Plan } from '#protocol';
import { notFound, Refusal } from '../http/index.js';
import { refuseErased } from '../plans/erased.js';
import { LOG_IDENTITY } from './audit.service.js';
import { damagedLog, readHead, readProofs } from './log-tables.js';

interface StoredRun extends Omit<Bundle['run'], 'dataHash'>, Pick<Bundle, 'plan' | 'result'> {
  dataHash: string | null;
  aggregates: Bundle['aggregates'] | null;
  rounds: number;
  planName: string;
  erasedAt: Date | null;
}

/** Gathers what is stored, as it is stored. Judging it is for the verifier, who trusts nothing here. */
@Injectable()
export class BundlesService {
  constructor(
    @Inject(DataSource) private readonly database: DataSource,
    @Inject(LOG_IDENTITY) private readonly identity: LogIdentity,
  ) {}

  /** The text of the bundle's file. `fromSize` is the size of a checkpoint that the caller holds. */
  async build(runId: string, fromSize?: number): Promise<string> {
    const stored = await this.storedRun(await this.runWithResult(runId));
    const { planName, erasedAt, plan, dataHash, aggregates, result, rounds, ...rest } = stored;
    const run = { ...rest, ...(dataHash && { dataHash }) };
    refuseErased({ name: planName, version: run.planVersion, erasedAt });
    if (isFromPredictCall(plan as Plan)) {
      const message = `The run's plan holds patients' values, which a bundle would pass on. An admin should erase it, with "tributary plans erase".`;
      throw new Refusal(409, 'patients-in-plan', message);
    }
    const summaries = await this.database.query<Exchange[]>(
      `SELECT requests.message AS request, reply FROM exchanges JOIN requests ON hash = request_hash
       WHERE exchanges.run_id = $1 AND status = 'released' ORDER BY exchanges.round, position`,
      [run.id],
    );
    const failed = rounds > 1 || !dataHash ? await this.failedRequests(run.id) : [];
    const log = await this.logEvidence(stored, summaries, fromSize);
    const { keys } = this.identity;
    const content = {
      run,
      coordinator: { publicKey: keys.publicKey },
      plan,
      summaries,
      ...(failed.length > 0 && { failed }),
      ...(aggregates && { aggregates }),
      result,
      ...log,
    };
    return `${JSON.stringify(sealBundle(content, keys), null, 2)}\n`;
  }

  private async failedRequests(runId: string): Promise<Exchange['request'][]> {
    const rows = await this.database.query<Pick<Exchange, 'request'>[]>(
      `SELECT message AS request FROM exchanges JOIN requests ON hash = request_hash
       WHERE exchanges.run_id = $1 AND exchanges.round = 1 AND status = 'failed' ORDER BY position`,
      [runId],
    );
    return rows.map(({ request }) => request);
  }

  /** A scheduled run that found nothing changed shares an earlier run's result, and so its bundle. */
  private async runWithResult(runId: string): Promise<string> {
    const [run] = await this.database.query<{ status: string; shared: string | null }[]>(
      `SELECT status, (
         SELECT entry -> 'details' ->> 'resultRun' FROM audit_entries
         WHERE entry -> 'subjects' ->> 'run' = runs.id::text AND entry ->> 'action' = 'run.unchanged' LIMIT 1
       ) AS shared FROM runs WHERE id = $1`,
      [runId],
    );
    if (!run) throw notFound('run', runId);
    if (run.status === 'succeeded') return run.shared ?? runId;
    throw new Refusal(409, 'no-result', `The run has no result, and so no evidence: its status is "${run.status}".`);
  }

  private async storedRun(runId: string): Promise<StoredRun> {
    const [stored] = await this.database.query<StoredRun[]>(
      `SELECT runs.id, version AS "planVersion", data_hash AS "dataHash", software, rounds,
              name AS "planName", erased_at AS "erasedAt", content AS plan, aggregates, result
       FROM runs JOIN plan_versions ON plan_versions.id = plan_version_id JOIN results ON run_id = runs.id
       WHERE runs.id = $1`,
      [runId],
    );
    if (!stored) throw damagedLog(`the result of run ${runId} is gone`);
    return stored;
  }

  private async logEvidence(
    run: StoredRun,
    summaries: Exchange[],
    fromSize?: number,
  ): Promise<Pick<Bundle, 'entries' | 'checkpoint' | 'consistency'>> {
    const { manager } = this.database;
    const { size, checkpoint } = await readHead(manager, this.identity);
    const rows = await manager.query<{ index: string; entry: Entry }[]>(
      `SELECT index, entry FROM audit_entries WHERE index < $1 AND (
         (entry -> 'subjects' ->> 'run' = $2 AND entry ->> 'action' = ANY($3))
         OR (entry -> 'subjects' ->> 'site' = ANY($4) AND entry ->> 'action' = ANY($5))
         OR (entry ->> 'action' = 'plan.submitted' AND entry -> 'subjects' ->> 'plan' = $6 AND entry -> 'details' ->> 'version' = $7)
       ) ORDER BY index`,
      [
        size,
        run.id,
        RUN_ACTIONS,
        summaries.map(({ reply }) => reply.payload.siteId),
        KEY_ACTIONS,
        run.planName,
        run.planVersion,
      ],
    );
    const witnessed = summaries.map(({ request }) => parseCheckpoint(request.payload.log.checkpoint).size);
    const sizes = [...new Set([...witnessed, fromSize ?? size])]
      .filter((earlier) => earlier < size)
      .sort((a, b) => a - b);

    const inclusion = await readProofs(
      manager,
      rows.map(({ index }) => inclusionPath(Number(index), size)),
    );
    const roots = await readProofs(manager, sizes.map(rootPath));
    const extension = await readProofs(
      manager,
      sizes.map((earlier) => consistencyPath(earlier, size)),
    );
    return {
      entries: rows.map(({ entry }, at) => ({ entry, proof: inclusion[at] })),
      checkpoint,
      consistency: sizes.map((earlier, at) => ({ size: earlier, root: roots[at][0], proof: extension[at] })),
    };
  }
}
