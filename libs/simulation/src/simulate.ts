import { Piscina } from 'piscina';
import type { Progress } from '#common';
import { judge } from './criteria.js';
import type { Outcome } from './replicate.js';
import type { SettingReport, SimulationReport, TableReport } from './report.js';
import { TABLES, type TableName } from './tables/index.js';
import { tally } from './tally.js';
import runBatch, { type Batch } from './worker.js';

const BATCH_SIZE = 20;

export interface SimulationOptions {
  tables: TableName[];
  replications: number;
  seed: number;
  /** With one, the work stays on this thread. */
  workers: number;
  onProgress?: Progress;
  /** Told of each table as soon as it is complete. */
  onTable?: (table: TableReport) => void;
}

type Runner = (batch: Batch) => Promise<Outcome[][]>;

/** The outcomes of every replication of one experiment, in order. */
async function runExperiment(
  table: TableName,
  experiment: number,
  { replications, seed, workers }: SimulationOptions,
  run: Runner,
): Promise<Outcome[][]> {
  const batches: Outcome[][][] = [];
  let next = 0;
  const work = async (): Promise<void> => {
    while (next * BATCH_SIZE < replications) {
      const index = next++;
      const first = index * BATCH_SIZE;
      batches[index] = await run({ table, experiment, seed, first, count: Math.min(BATCH_SIZE, replications - first) });
    }
  };
  await Promise.all(Array.from({ length: workers }, work));
  return batches.flat();
}

async function runTable(name: TableName, options: SimulationOptions, run: Runner): Promise<TableReport> {
  const { experiments, findings, ...description } = TABLES[name];
  const settings: SettingReport[] = [];
  for (const [index, experiment] of experiments.entries()) {
    const outcomes = await runExperiment(name, index, options, run);
    experiment.settings.forEach((setting, s) => {
      const own = outcomes.map((replication) => replication[s]);
      settings.push(tally(setting, own));
    });
  }
  return { name, ...description, settings, findings: findings?.(settings) ?? [] };
}

/** Runs simulation studies through `fit`. A table's figures depend on the seed and the replications, and nothing else. */
export async function simulate(options: SimulationOptions): Promise<SimulationReport> {
  const { replications, seed, onProgress, onTable } = options;
  const threads = Math.min(options.workers, Math.ceil(replications / BATCH_SIZE));
  const filename = new URL('worker.js', import.meta.url).href;
  const pool =
    threads > 1 ? new Piscina<Batch, Outcome[][]>({ filename, minThreads: threads, maxThreads: threads }) : undefined;

  const settingCount = options.tables.flatMap((name) =>
    TABLES[name].experiments.flatMap(({ settings }) => settings),
  ).length;
  let fits = 0;
  const run: Runner = async (batch) => {
    const outcomes = await (pool ? pool.run(batch) : runBatch(batch));
    fits += outcomes.flat().length;
    onProgress?.(`Simulating (${batch.table})`, fits / (settingCount * replications));
    return outcomes;
  };

  const tables: TableReport[] = [];
  try {
    for (const name of options.tables) {
      const table = await runTable(name, options, run);
      tables.push(table);
      onTable?.(table);
    }
  } finally {
    await pool?.destroy();
  }
  const checks = tables.flatMap(({ settings }) => settings.flatMap((setting) => setting.checks));
  return { format: 'tributary-simulation', version: 1, seed, replications, tables, ...judge(checks, replications) };
}
