import type { Plan, Warning } from '#protocol';
import type { Rows } from '../../rows/rows.js';
import { keysOf } from '../../rows/sampling.js';

/** Whether the rows without the event have several values in the status's one column. */
function hasSeveralEndings({ frame, sample: { outcome } }: Rows, name: string): boolean {
  if (frame.status) return frame.status.others.length > 1;
  if (outcome.kind !== 'survival') return false;
  const keys = keysOf(frame.column(name));
  const first = keys[outcome.status.indexOf(0)];
  return keys.some((key, row) => !outcome.status[row] && key !== first);
}

/** One less survival is the risk in a world without the other events, which overstates the cumulative incidence. */
export function competingWarning(plan: Plan, name: string): Warning[] {
  const isSettled = Object.hasOwn(plan.variables, name) && plan.variables[name].competing !== undefined;
  const wantsRisk = [...(plan.predictions ?? []), ...(plan.effects ?? [])].some(({ time }) => time !== undefined);
  if (isSettled || !wantsRisk) return [];
  const message = `Several values of ${name} count as censored. If one is a competing event, such as death from another cause, every risk here is too high. Put ${name} itself in Surv(), and declare \`variables.${name}.event\` and \`competing\`, which gives cumulative incidences; \`competing: []\` says that nothing competes.`;
  return [{ code: 'competing-events', message }];
}

export function competingWarnings(plan: Plan, rows: Rows): Warning[] {
  const { outcome } = rows.usage;
  if (outcome.kind !== 'survival') return [];
  // The time may stand in the status too, to end follow-up early.
  const names = outcome.status.variables.filter((name) => !outcome.time.variables.includes(name));
  if (names.length !== 1 || rows.frame.column(names[0]).type === 'date') return [];
  const warnings = competingWarning(plan, names[0]);
  return warnings.length > 0 && hasSeveralEndings(rows, names[0]) ? warnings : [];
}
