import { availableParallelism } from 'node:os';
import { simulate, tablesNamed, type TableReport } from '#simulation';
import { legendText, tableText, verdictText } from './simulation-text.js';
import { terminalProgress } from '../progress.js';

export interface SimulateOptions {
  tables: string[];
  replications: number;
  seed: number;
  workers?: number;
  json?: boolean;
}

export async function runSimulation(options: SimulateOptions): Promise<void> {
  const { replications, seed, json, workers = availableParallelism() } = options;
  const tables = tablesNamed(options.tables.flatMap((names) => names.split(',')));
  const onProgress = terminalProgress();
  const print = (text: string): void => {
    onProgress.clear();
    process.stdout.write(`${text}\n`);
  };

  if (!json) print(`${legendText(replications, seed)}\n`);
  const onTable = json ? undefined : (table: TableReport): void => print(`${tableText(table)}\n`);
  const report = await simulate({ tables, replications, seed, workers, onProgress, onTable }).finally(onProgress.clear);
  print(json ? JSON.stringify(report, null, 2) : verdictText(report));
  if (report.verdict === 'missed') process.exitCode = 1;
}
