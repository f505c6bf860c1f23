import { Injectable } from '@nestjs/common';
import type { Changes, RunResult } from '#api';
import { parseCheckpoint } from '#audit';
import { SOFTWARE_VERSION } from '#common';
import { AuditService } from '../audit/audit.service.js';
import { COORDINATOR, Store, type Transaction } from '../database/store.js';
import type { Computed } from '../fitting/run-tasks.js';
import { notFound, Refusal } from '../http/index.js';
import { erasedText } from '../plans/erased.js';
import { compareOutcomes, type Outcome } from './changes.js';
import { signedInputs } from './replies-so-far.js';
import { RunLifecycle } from './run-lifecycle.js';
import { StoredResult, type Inputs, type Run, type StoredExchange } from './run.entities.js';
import { findRun, lastSuccessOf, planOf, resultMadeBy } from './runs.repository.js';

@Injectable()
export class ResultsService {
  constructor(
    private readonly store: Store,
    private readonly lifecycle: RunLifecycle,
    private readonly audit: AuditService,
  ) {}

  async get(runId: string): Promise<RunResult> {
    const { manager } = this.store;
    const run = await findRun(manager, runId);
    if (!run) throw notFound('run', runId);
    if (run.resultRunId === null)
      throw new Refusal(409, 'no-result', `The run has no result: its status is "${run.status}".`);
    const { result, inputs, createdAt } = await resultMadeBy(manager, run.resultRunId);
    const plan = await planOf(manager, run);
    if (!result) throw new Refusal(410, 'plan-erased', erasedText(plan));
    const checkpoint = parseCheckpoint(await this.audit.checkpoint());
    const made = { createdAt: createdAt.toISOString(), run: { id: run.resultRunId, planVersion: plan.version } };
    return { result, provenance: { ...inputs, ...made, checkpoint } };
  }

  /** Ends a run, locked and computing, with its result: a new one, unless its schedule has one from the same inputs. */
  async keep(tx: Transaction, run: Run, computed: Computed, exchanges: StoredExchange[]): Promise<void> {
    const { dataHash, aggregates, result, hashes, supplied } = computed;
    const { name, version, hash: planHash } = await planOf(tx.manager, run);
    const summaries = [...supplied, ...signedInputs(exchanges)];
    const software = SOFTWARE_VERSION;
    const inputs: Inputs = { software, planHash, dataHash, summaries };
    const { changes, resultRunId } = await this.compare(tx, run, { inputs, result });

    const subjects = { run: run.id, plan: name };
    if (resultRunId === run.id) {
      await tx.insert(StoredResult, {
        runId: run.id,
        dataHash,
        inputs,
        aggregates,
        result,
        software,
        createdAt: new Date(),
      });
      const allHashes = { plan: planHash, data: dataHash, ...hashes };
      await tx.audit({
        actor: COORDINATOR,
        action: 'run.succeeded',
        subjects,
        hashes: allHashes,
        details: { version, software },
      });
    } else {
      await tx.audit({ actor: COORDINATOR, action: 'run.unchanged', subjects, details: { resultRun: resultRunId } });
    }
    await this.lifecycle.end(tx, run, { status: 'succeeded', resultRunId, changes });
  }

  private async compare(
    tx: Transaction,
    { id, scheduleId }: Run,
    outcome: Outcome,
  ): Promise<{ changes: Changes | null; resultRunId: string }> {
    if (scheduleId === null) return { changes: null, resultRunId: id };
    await tx.takeTurn(`results:${scheduleId}`);
    const previous = await lastSuccessOf(tx.manager, scheduleId);
    if (!previous?.resultRunId) return { changes: null, resultRunId: id };
    const { runId, inputs, result } = await resultMadeBy(tx.manager, previous.resultRunId);
    if (!result) return { changes: null, resultRunId: id };
    const changes = { previousRunId: previous.id, ...compareOutcomes({ inputs, result }, outcome) };
    return { changes, resultRunId: changes.inputs.length === 0 ? runId : id };
  }
}
