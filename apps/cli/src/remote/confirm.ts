import { createInterface } from 'node:readline/promises';
import type { Dependents } from '#api';
import { InputError } from '#common';
import { plainText } from '../terminal.js';

/** Undefined where there is nobody to ask, as in a script. */
export async function confirmed(question: string): Promise<boolean | undefined> {
  if (!process.stdin.isTTY || !process.stderr.isTTY) return undefined;
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await terminal.question(`${question} [y/N] `).catch(() => '');
  terminal.close();
  return /^y(es)?$/i.test(answer.trim());
}

/** A person is asked whether to go on. A script is only told. */
export async function warnFirst(warning: string, { yes }: { yes?: boolean }): Promise<void> {
  console.error(plainText(warning));
  if (!yes && (await confirmed('Go on?')) === false) throw new InputError('not-confirmed', 'Nothing was changed.');
}

export async function warnOfDependents(
  lead: string,
  { plans, schedules, openRuns }: Dependents,
  options: { yes?: boolean },
): Promise<void> {
  const lines = [
    ...plans.map((plan) => `  the plan "${plan}"`),
    ...schedules.map(({ id, plan }) => `  schedule ${id.slice(0, 8)}, of "${plan}"`),
    ...openRuns.map(({ id, plan }) => `  run ${id.slice(0, 8)}, of "${plan}", which is under way`),
  ];
  if (lines.length > 0) await warnFirst([lead, ...lines].join('\n'), options);
}
