import { questionVariables, type SiteRows } from '#analysis';
import type { Override, Question } from '#protocol';
import { checkColumn, checkGrouping, checkProducts } from './cells.js';
import type { Exposure } from './exposure.js';
import { checkLeverage } from './leverage.js';
import type { Policy } from './policy.js';
import { counted, refusal } from './rules.js';
import { checkSubgroups } from './subgroups.js';
import { FEW_VALUES } from './tally.js';

/** Comes before the file is opened, so that a request cannot even learn whether a column exists. */
export function checkVariables(question: Question, { variables }: Policy): void {
  const forbidden = questionVariables(question).find((name) => !variables.includes(name));
  if (forbidden === undefined) return;
  throw refusal('variable-not-allowed', `"${forbidden}" is not among the policy's \`variables\`.`, forbidden);
}

function checkSize({ question, models, frame: { n } }: SiteRows, { minRows, maxParameterShare }: Policy): void {
  if (n < minRows) throw refusal('too-few-rows', `only ${counted(n)} can be used, and at least ${minRows} are needed.`);
  const demand = (count: number, what: string, text?: string): void => {
    if (count / n <= maxParameterShare) return;
    const reason = `${what} for ${counted(n)}, and the limit is ${maxParameterShare} for each row.`;
    throw refusal('too-many-parameters', reason, text);
  };
  for (const [index, { design }] of models.entries()) {
    const { formula } = question.models[index];
    demand(design.columns.length, `${formula} has ${counted(design.columns.length, 'parameter')}`, formula);
  }
  const figures = question.models.reduce((sum, { terms }) => sum + terms.length, 0);
  const total = figures + question.survival.length + question.means.length;
  demand(total, `the summary has ${counted(total, 'figure')}`);
}

/** Every rule that looks at one release alone, but one that the steward has `waived`. It throws the first refusal. */
export function checkRows(rows: SiteRows, exposure: Exposure, policy: Policy, waived?: Override['rule']): void {
  const { outcome, predictors, means, groupings, subgroups, steps } = exposure;
  const { minRows } = policy;
  const { n } = rows.frame;
  checkSize(rows, waived === 'too-many-parameters' ? { ...policy, maxParameterShare: Infinity } : policy);
  checkSubgroups(subgroups, n, minRows);

  // The highest count of a rare event is always rare, and is no category.
  checkColumn(outcome, minRows, rows.question.model === 'poisson' ? 2 : FEW_VALUES);
  for (const grouping of groupings) checkGrouping(grouping, minRows);
  for (const column of [...predictors, ...means]) checkColumn(column, minRows);
  for (const step of [...steps.conditions, ...steps.numbers]) checkColumn(step, minRows, 2);
  checkProducts(means, minRows);

  if (waived === 'high-leverage') return;
  for (const step of steps.numbers) checkLeverage([step], n, policy);
  const memberships = subgroups.map(({ text, rows: members }) => ({
    text,
    values: new Float64Array(n).map((_zero, row) => Number(members.has(row))),
  }));
  // Survival times count only by their order, so no one of them can dominate.
  const response = rows.outcome.kind === 'value' ? [outcome] : [];
  checkLeverage([...predictors, ...means, ...memberships, ...steps.conditions, ...response], n, policy);
}

/** The summary refuses these cases itself, in better words. This makes sure that the policy does not depend on that. */
export function checkNothingEmpty({ subgroups }: Exposure): void {
  for (const { text, times } of subgroups) {
    for (const { time, events, atRisk } of times) {
      if (events.size === 0) throw refusal('few-events', `the subgroup "${text}" has no event by time ${time}.`, text);
      if (atRisk.size === 0)
        throw refusal('few-at-risk', `the subgroup "${text}" has nobody at risk at ${time}.`, text);
    }
  }
}
