import { replicate, type Outcome } from './replicate.js';
import { TABLES, type TableName } from './tables/index.js';

/** Consecutive replications of one experiment. */
export interface Batch {
  table: TableName;
  experiment: number;
  seed: number;
  first: number;
  count: number;
}

/** Outcomes by replication, then setting. */
export default async function runBatch({ table, experiment, seed, first, count }: Batch): Promise<Outcome[][]> {
  const outcomes: Outcome[][] = [];
  for (let i = 0; i < count; i++)
    outcomes.push(await replicate(TABLES[table].experiments[experiment], seed, first + i));
  return outcomes;
}
