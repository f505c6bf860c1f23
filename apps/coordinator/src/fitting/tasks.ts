// What runs in a worker thread: everything that touches the internal rows, or may take long.
import { dictionaryOf, mistakesIn, readHeader, surveyColumns } from '#analysis';
import type { DictionaryEntry, ReadOptions } from '#protocol';
import { columnFinder } from '#tables';
import { AUDIT_TASKS } from '../audit/audit-tasks.js';
import { readDeployablePlan } from '../plans/deployable-plan.js';
import { RUN_TASKS } from './run-tasks.js';

const FEWEST_IN_A_LEVEL = 5;

export const TASKS = {
  ...AUDIT_TASKS,
  ...RUN_TASKS,
  findMistakes: mistakesIn,
  readPlan: readDeployablePlan,

  /** A row that has none of the `wanted` names may be a patient's, and no header. */
  async readHeader({
    path,
    wanted,
    read,
  }: {
    path: string;
    wanted: string[];
    read?: ReadOptions;
  }): Promise<string[] | undefined> {
    const header = await readHeader(path, read);
    return wanted.some(columnFinder(header)) ? header : undefined;
  },

  async describeData(path: string): Promise<DictionaryEntry[]> {
    const names = await readHeader(path);
    return dictionaryOf(await surveyColumns(path, names), names, FEWEST_IN_A_LEVEL);
  },
};

export type Tasks = typeof TASKS;
