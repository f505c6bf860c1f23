// An effect sets one variable to each of two values, and averages the model's prediction over internal rows. Each arm's
// average is a target; result/effects.ts compares them after the update.
import { InputError, suggestion, within } from '#common';
import { levelsIn, type LinkName, type Patients, type Prediction, type TargetList } from '#estimation';
import {
  asFactor,
  buildDesign,
  crowdRows,
  evaluate,
  needsOf,
  parseExpression,
  parseFormula,
  type Formula,
  type Frame,
} from '#formula';
import { MODEL_TRAITS, type Plan, type PlannedEffect, type Warning } from '#protocol';
import { labelFinder, quoted, quotedList, relabel, type Column, type FactorColumn } from '#tables';
import type { Rows } from '../rows/rows.js';
import type { Aggregates } from './aggregates.js';
import { covariateFrame, firstBeyond, spansOf } from './patients.js';

/** An effect, with its two values coded as the internal rows code their variable. */
export interface Comparison extends PlannedEffect {
  variable: string;
  values: Column;
}

const refusal = (code: string, message: string, variable?: string): InputError =>
  new InputError(code, message, { variable });

function checkMeasure({ measure = 'difference', time }: PlannedEffect, { model }: Plan, { sample }: Rows): void {
  const { outcome } = sample;
  if (measure === 'restricted-mean' && outcome.kind !== 'survival') {
    throw refusal('effect-measure', `\`measure: restricted-mean\` needs \`model: cox\`, not ${model}.`);
  }
  if (measure === 'restricted-mean' && outcome.kind === 'survival' && outcome.competing) {
    throw refusal(
      'effect-measure',
      '`measure: restricted-mean` has no one meaning with `competing`. Compare cumulative incidences by `difference`; or, for the mean time free of every event, list them all under `event` in a Cox model.',
    );
  }
  const needsTime = outcome.kind === 'survival' && measure !== 'link';
  if (needsTime && time === undefined)
    throw refusal('effect-time', 'It needs a `time`, up to which arms are followed.');
  if (!needsTime && time !== undefined) {
    const reason =
      outcome.kind === 'survival' ? '`measure: link` is the same at all times' : 'only a survival model has one';
    throw refusal('effect-time', `Remove its \`time\`: ${reason}.`);
  }
}

function checkVariables({ measure, where }: PlannedEffect, variable: string, formula: Formula): void {
  const { parts, offsets, strata, outcome } = formula;
  const covariates = [...new Set([...parts, ...offsets, ...strata].flatMap(({ variables }) => variables))];
  if (!covariates.includes(variable)) {
    const message = `It compares ${variable}, which is no covariate of the formula. ${suggestion(variable, covariates)}`;
    throw refusal('unknown-variable', message, variable);
  }
  if (measure === 'link' && strata.some(({ variables }) => variables.includes(variable))) {
    const message = `${variable} is in strata(), so it has no hazard ratio. Use \`measure: difference\` with a \`time\`.`;
    throw refusal('effect-measure', message, variable);
  }
  const leaked = where && parseExpression(where).variables.find((name) => outcome.variables.includes(name));
  if (leaked) {
    const message = `Its \`where\` uses the outcome's column ${leaked}. A subgroup must be known before the outcome.`;
    throw refusal('outcome-as-covariate', message, leaked);
  }
}

const named = ({ name }: PlannedEffect): string => `The effect "${name}"`;

/** It refuses an effect that the model cannot give. */
export async function comparisonsOf(plan: Plan, rows: Rows): Promise<Comparison[]> {
  const formula = parseFormula(plan.formula);
  const comparisons: Comparison[] = [];
  for (const effect of plan.effects ?? []) {
    const [[variable, given]] = Object.entries(effect.compare);
    within(named(effect), () => {
      if (comparisons.some(({ name }) => name === effect.name))
        throw refusal('duplicate-effect', 'Two have that name.');
      checkMeasure(effect, plan, rows);
      checkVariables(effect, variable, formula);
    });
    const used = { formulas: [], expressions: [parseExpression(`\`${variable}\``)] };
    const frame = await covariateFrame({ [variable]: given }, used, rows, () => named(effect));
    if (frame.n < 2) throw refusal('effect-values', `${named(effect)} compares a code for no value.`, variable);
    comparisons.push({ ...effect, variable, values: frame.column(variable) });
  }
  return comparisons;
}

function withLevels(column: FactorColumn, levels: string[], name: string): FactorColumn {
  const recoded = relabel(column, column.labels.map(labelFinder(levels)), levels);
  const row = recoded.codes.indexOf(-1);
  if (row < 0) return recoded;
  const message = `${name} has no level ${quoted(column.labels[column.codes[row]])}, only ${quotedList(levels)}.`;
  throw refusal('unknown-level', message, name);
}

/** The rows with the variable at one arm's value, and every term coded as before. */
function armOf({ variable, values }: Comparison, arm: number, formula: Formula, frame: Frame, rows: Rows): Patients {
  const column: Column =
    values.type === 'factor'
      ? { ...values, codes: new Int32Array(frame.n).fill(values.codes[arm]) }
      : { type: values.type, values: new Float64Array(frame.n).fill(values.values[arm]) };
  const changed = frame.copy({ columns: new Map(frame.columns).set(variable, column), evaluated: new Map() });
  const { sharedCalls } = needsOf({ ...rows.usage, formulas: [formula], expressions: [] });
  // A call inside another has the shorter text.
  for (const { name, levels } of frame.coding.factors.toSorted((a, b) => a.name.length - b.name.length)) {
    const call = sharedCalls.get(name);
    if (call) changed.evaluated.set(name, withLevels(asFactor(evaluate(call, changed)), levels, name));
  }
  const { columns, offset, strata, strataLabels: labels } = buildDesign(formula, changed, rows.usage.model, true);
  const known = rows.design(formula.text).strataLabels;
  if (!strata || !labels || !known) return { columns, offset };
  return { columns, offset, strata: withLevels({ type: 'factor', codes: strata, labels }, known, 'strata()').codes };
}

function membersOf({ where }: Comparison, rows: Rows): Int32Array {
  const all = new Int32Array(rows.frame.n).map((_, row) => row);
  if (where === undefined) return all;
  const isMember = rows.members(where);
  const members = all.filter((row) => isMember[row]);
  // An average over fewer would describe one patient.
  const least = crowdRows(rows.frame);
  if (members.length >= least) return members;
  throw refusal('empty-subgroup', `Fewer than ${least} internal rows meet its \`where\`. Check the condition.`, where);
}

/** What each column changes by from one arm to the other: the same in every row, or NaN. */
function contrastOf([reference, other]: Patients[]): number[] {
  const columnsOf = ({ columns, offset }: Patients): Float64Array[] => (offset ? [...columns, offset] : columns);
  const before = columnsOf(reference);
  return columnsOf(other).map((after, j) => {
    const first = after[0] - before[j][0];
    return after.every((value, row) => value - before[j][row] === first) ? first : NaN;
  });
}

function checkArms({ variable, measure, time }: Comparison, arms: Patients[], formula: Formula, rows: Rows): void {
  const contrast = contrastOf(arms);
  if (contrast.every((change) => change === 0) && arms[0].strata?.[0] === arms[1].strata?.[0]) {
    throw refusal(
      'effect-values',
      `The model does not tell its two values of ${variable} apart in these rows.`,
      variable,
    );
  }
  if (rows.hasIntervals && (measure !== 'link' || contrast.includes(NaN))) {
    throw refusal(
      'several-rows-each',
      `${rows.frame.source} has several rows for one person, so an average over its rows describes nobody. Use \`measure: link\`, with a \`where\` in which the hazard ratio is the same for all.`,
    );
  }
  if (time === undefined) return;
  const design = rows.design(formula.text);
  const spans = spansOf(design, rows);
  for (const { strata } of arms) {
    const used = [...new Set(strata ?? [0])];
    const short = used.find((stratum) => time > spans[stratum][1]);
    if (short !== undefined) {
      const where = design.strataLabels ? ` in the stratum ${quoted(design.strataLabels[short])}` : '';
      const message = `Its time is past the last internal follow-up${where}, ${spans[short][1]}. Choose an earlier one, in the units of the data.`;
      throw refusal('time-past-follow-up', message);
    }
    if (used.every((stratum) => time < spans[stratum][0])) {
      throw refusal('time-before-first-event', 'Its time is before the first internal event. Choose a later one.');
    }
  }
}

function doubtsOf(comparison: Comparison, formula: Formula, rows: Rows): Warning[] {
  const { variable, values, where } = comparison;
  const warnings: Warning[] = [];
  if (firstBeyond(values, rows.frame.column(variable)) >= 0) {
    const message = `${named(comparison)} has a value of ${variable} beyond all internal rows, so it rests on the model's shape alone.`;
    warnings.push({ code: 'extrapolation', message });
  }
  const partners = formula.terms
    .map(({ parts }) => parts.flatMap(({ variables }) => variables))
    .filter((names) => names.includes(variable))
    .flat();
  const dividers = where === undefined ? [] : parseExpression(where).variables.filter((name) => name !== variable);
  const isModelled = (name: string): boolean =>
    comparison.measure === 'link' ? partners.includes(name) : formula.variables.includes(name);
  if (dividers.length > 0 && !dividers.some(isModelled)) {
    const message = `${named(comparison)} is for the subgroup ${where}, but the formula does not let the effect of ${variable} differ there, so this is no test of the subgroup. For that, add ${variable} * ${dividers[0]}.`;
    warnings.push({ code: 'subgroup-not-modelled', message });
  }
  return warnings;
}

/** What is averaged, and on what scale. An ordinal model has a probability for each level but the first. */
function quantitiesOf(
  { measure, time }: Comparison,
  rows: Rows,
): { prediction: Prediction; scale: LinkName; atLeast?: string }[] {
  const { link } = MODEL_TRAITS[rows.usage.model];
  if (measure === 'link') return [{ prediction: { of: 'mean', link: 'identity' }, scale: 'identity' }];
  if (time !== undefined) {
    return measure === 'restricted-mean'
      ? [{ prediction: { of: 'time-alive', time }, scale: 'logit' }]
      : [{ prediction: { of: 'risk', time }, scale: link }];
  }
  const levels = levelsIn(rows.sample)?.slice(1);
  if (!levels) return [{ prediction: { of: 'mean', link }, scale: link }];
  return levels.map((atLeast, threshold) => ({ prediction: { of: 'mean', link, threshold }, scale: link, atLeast }));
}

/** It adds each arm to `list`. The arms are made from these very rows, which may be one imputed copy. */
export function effectTargets(
  plan: Plan,
  comparisons: Comparison[],
  rows: Rows,
  list: TargetList,
): { effects: Aggregates['effects']; warnings: Warning[] } {
  const formula = parseFormula(plan.formula);
  const effects = comparisons.flatMap((comparison, effect) =>
    within(named(comparison), () => {
      const { variable, where, compare } = comparison;
      const members = membersOf(comparison, rows);
      const frame = where === undefined ? rows.frame : rows.frame.subset(members);
      const arms = [0, 1].map((arm) => armOf(comparison, arm, formula, frame, rows));
      checkArms(comparison, arms, formula, rows);
      return quantitiesOf(comparison, rows).map(({ prediction, scale, atLeast }) => ({
        effect,
        scale,
        atLeast,
        arms: arms.map((patients, arm) =>
          list.add(
            { kind: 'average', prediction, patients, rows: members, scale },
            JSON.stringify([variable, compare[variable][arm], where, prediction]),
          ),
        ),
      }));
    }),
  );
  return {
    effects: plan.effects && effects,
    warnings: comparisons.flatMap((comparison) => doubtsOf(comparison, formula, rows)),
  };
}
