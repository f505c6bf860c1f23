import { questionVariables, type SiteRows } from '#analysis';
import { curveRows, type Override, type Question } from '#protocol';
import { checkColumn, checkGrouping, checkProducts } from './cells.js';
import type { Exposure, Named, View } from './exposure.js';
import { checkHeldValues } from './later-round.js';
import { checkLeverage } from './leverage.js';
import type { Policy } from './policy.js';
import type { People } from './people.js';
import { counted, isSmall, refusal } from './rules.js';
import { checkSubgroups } from './subgroups.js';
import { tally } from './tally.js';

/** Comes before the file is opened, so that a request cannot even learn whether a column exists. */
export function checkVariables(question: Question, { variables, sampling = [], person }: Policy): void {
  const { column, id, ...imputation } = question.imputation ?? {};
  const structural = [...Object.values(question.sampling ?? {}), column, id].filter((name) => name !== undefined);
  const analysed = questionVariables({ ...question, sampling: undefined, imputation: column ? undefined : imputation });
  const forbidden =
    analysed.find((name) => !variables.includes(name)) ??
    structural.find((name) => ![...variables, ...sampling, person].includes(name));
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

function checkSize({ question, models, frame }: View, people: People, { minRows, maxParameterShare }: Policy): void {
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
  const total = figures + curveRows(question).length + question.means.length;
  demand(total, `the summary has ${counted(total, 'figure')}`);
}

function checkCells(exposure: Exposure, minRows: number): void {
  const { n, outcome, outcomeValues, predictors, means, groupings, subgroups, steps, people } = exposure;
  const threshold = { minRows, people };
  checkSubgroups(subgroups, n, threshold);
  checkColumn(outcome, threshold, outcomeValues);
  for (const grouping of groupings) checkGrouping(grouping, threshold);
  for (const column of [...predictors, ...means]) checkColumn(column, threshold);
  for (const step of [...steps.conditions, ...steps.numbers]) checkColumn(step, threshold, 2);
  checkProducts(means, threshold);
}

function checkLeverages(exposure: Exposure, policy: Policy): void {
  const { n, outcome, isOutcomeValue, predictors, means, subgroups, steps, people, weights } = exposure;
  for (const step of steps.numbers) checkLeverage([step], n, policy, people);
  const memberships = subgroups.map(({ text, rows: members }) => ({
    text,
    values: new Float64Array(n).map((_zero, row) => Number(members.has(row))),
  }));
  // Survival times count only by their order, so no one of them can dominate.
  const response = isOutcomeValue ? [outcome] : [];
  const columns: Named[] = [...predictors, ...means, ...memberships, ...steps.conditions, ...response];
  checkLeverage(columns, n, policy, people);
  if (!weights) return;
  // A covariance takes each row times its weight.
  const weighted = columns
    .filter((column) => column !== weights)
    .map(({ text, values }) => ({ text, values: values.map((value, row) => value * weights.values[row]) }));
  checkLeverage([weights, ...weighted], n, policy, people);
}

/** Every rule that looks at the rows, but one that the steward has `waived`. It throws the first refusal. */
export function checkRows(rows: SiteRows, exposure: Exposure, policy: Policy, waived?: Override['rule']): void {
  const studies = [{ view: rows, exposure }, ...exposure.parts];
  const limits = waived === 'too-many-parameters' ? { ...policy, maxParameterShare: Infinity } : policy;
  checkSize(rows, exposure.people, limits);
  checkDesign(rows, exposure, policy.minRows);
  for (const study of studies) checkCells(study.exposure, policy.minRows);
  for (const part of exposure.parts) checkSize(part.view, part.exposure.people, limits);
  // An imputed value is nobody's, so it makes no cell larger.
  for (const own of exposure.observed) checkRows(own.site, own.exposure, policy, waived);
  if (waived === 'high-leverage') return;
  for (const study of studies) checkLeverages(study.exposure, policy);
  if (rows.question.at) checkHeldValues(rows, exposure, policy);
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
