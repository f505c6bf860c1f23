import { questionVariables, type SiteRows } from '#analysis';
import type { Override, Question } from '#protocol';
import { checkColumn, checkGrouping, checkProducts } from './cells.js';
import type { Exposure } from './exposure.js';
import { checkLeverage } from './leverage.js';
import type { Policy } from './policy.js';
import type { People } from './people.js';
import { counted, isSmall, refusal } from './rules.js';
import { checkSubgroups } from './subgroups.js';
import { FEW_VALUES, tally } from './tally.js';

/** Comes before the file is opened, so that a request cannot even learn whether a column exists. */
export function checkVariables(question: Question, { variables, sampling = [], person }: Policy): void {
  const forbidden =
    questionVariables({ ...question, sampling: undefined }).find((name) => !variables.includes(name)) ??
    Object.values(question.sampling ?? {}).find((name) => ![...variables, ...sampling, person].includes(name));
  if (forbidden === undefined) return;
  throw refusal('variable-not-allowed', `"${forbidden}" is not among the policy's \`variables\`.`, forbidden);
}

/** The strata and the clusters shape the covariance, so what only a few rows have in common must not show in it. */
function checkDesign({ question, rows, frame: { n } }: SiteRows, { people }: Exposure, minRows: number): void {
  const { sampling } = rows.sample;
  const { cluster = '', strata = '' } = question.sampling ?? {};
  if (sampling?.strata) {
    const { clusters, strata: stratumOf } = sampling;
    const cells = clusters ? clusters.map((code) => stratumOf[code]) : stratumOf;
    // Two large clusters make an ordinary stratum of a survey.
    for (const rowCount of tally(cells, Infinity)?.values() ?? []) {
      if (rowCount >= minRows) continue;
      throw refusal(
        'small-cell',
        `a stratum of "${strata}" has only ${counted(rowCount)}, and at least ${minRows} are needed.`,
        strata,
      );
    }
  }
  const sizes = people.units.find(({ noun }) => noun === 'cluster')?.sizes;
  const together = sizes ? n - sizes.filter((size) => size === 1).length : 0;
  if (!isSmall(together, minRows)) return;
  throw refusal(
    'small-cell',
    `only ${counted(together)} share a cluster of "${cluster}", and none or at least ${minRows} must.`,
    cluster,
  );
}

function checkSize(
  { question, models, frame }: SiteRows,
  people: People,
  { minRows, maxParameterShare }: Policy,
): void {
  const { count: n, words } = people.among(frame.n, () => true);
  if (n < minRows) throw refusal('too-few-rows', `only ${words} can be used, and at least ${minRows} are needed.`);
  const demand = (count: number, what: string, text?: string): void => {
    if (count / n <= maxParameterShare) return;
    const reason = `${what} for ${words}, and the limit is ${maxParameterShare} for each.`;
    throw refusal('too-many-parameters', reason, text);
  };
  for (const [index, { design }] of models.entries()) {
    const { formula } = question.models[index];
    demand(design.columns.length, `${formula} has ${counted(design.columns.length, 'parameter')}`, formula);
  }
  const figures = question.models.reduce((sum, { terms }) => sum + terms.length, 0);
  const total = figures + question.survival.length + (question.incidence?.length ?? 0) + question.means.length;
  demand(total, `the summary has ${counted(total, 'figure')}`);
}

/** Every rule that looks at one release alone, but one that the steward has `waived`. It throws the first refusal. */
export function checkRows(rows: SiteRows, exposure: Exposure, policy: Policy, waived?: Override['rule']): void {
  const { outcome, predictors, means, groupings, subgroups, steps, people, weights } = exposure;
  const threshold = { minRows: policy.minRows, people };
  const { n } = rows.frame;
  checkSize(rows, people, waived === 'too-many-parameters' ? { ...policy, maxParameterShare: Infinity } : policy);
  checkDesign(rows, exposure, policy.minRows);
  checkSubgroups(subgroups, n, threshold);
  // The highest count of a rare event is always rare, and is no category.
  checkColumn(outcome, threshold, rows.question.model === 'poisson' ? 2 : FEW_VALUES);
  for (const grouping of groupings) checkGrouping(grouping, threshold);
  for (const column of [...predictors, ...means]) checkColumn(column, threshold);
  for (const step of [...steps.conditions, ...steps.numbers]) checkColumn(step, threshold, 2);
  checkProducts(means, threshold);
  if (waived === 'high-leverage') return;
  for (const step of steps.numbers) checkLeverage([step], n, policy, people);
  const memberships = subgroups.map(({ text, rows: members }) => ({
    text,
    values: new Float64Array(n).map((_zero, row) => Number(members.has(row))),
  }));
  // Survival times count only by their order, so no one of them can dominate.
  const response = rows.outcome.kind === 'value' ? [outcome] : [];
  const columns = [...predictors, ...means, ...memberships, ...steps.conditions, ...response];
  checkLeverage(columns, n, policy, people);
  if (!weights) return;
  // A covariance takes each row times its weight.
  const weighted = columns
    .filter((column) => column !== weights)
    .map(({ text, values }) => ({ text, values: values.map((value, row) => value * weights.values[row]) }));
  checkLeverage([weights, ...weighted], n, policy, people);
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
