// Eligibility criteria. They pick rows before anything is coded, and unlike a formula they meet missing values, which
// they treat as R does: a row stays only if its condition is known to be true.
import { InputError, located } from '#common';
import type { Exclusions, Subset } from '#protocol';
import { labelFinder, type Column, type Table } from '#tables';
import { argumentsOf, isLearnt } from './calls.js';
import { evaluateSubgroup } from './evaluate.js';
import { expressionOf, parserOf, type Expression } from './expression.js';
import { Frame, isMissing, rowsWhere, selectRows } from './frame.js';
import { withLevels } from './levels.js';
import { deparse, invalid, isCall, ungrouped, variablesOf, type Node } from './syntax.js';

/** One of the conditions that `&` joins. */
export interface Criterion extends Pick<Expression, 'text' | 'variables' | 'node'> {
  /** What `&`, `|` and `!` combine in it, but for `is.na()`. */
  tests: Expression[];
}

const isLogic = (node: Node): boolean =>
  (node.kind === 'binary' && '&|'.includes(node.operator)) || (node.kind === 'unary' && node.operator === '!');

function testsOf(wrapped: Node): Expression[] {
  const node = ungrouped(wrapped);
  if (node.kind === 'binary' && isLogic(node)) return [...testsOf(node.left), ...testsOf(node.right)];
  if (node.kind === 'unary' && isLogic(node)) return testsOf(node.operand);
  if (isCall(node, 'is.na')) {
    if (argumentsOf(node).x.kind === 'name') return [];
    throw invalid(`is.na() takes the name of a column, not ${deparse(argumentsOf(node).x)}.`);
  }
  const test = expressionOf(node);
  const learnt = test.sharedCalls.find(isLearnt);
  if (!learnt) return [test];
  const message = `${deparse(learnt)} would differ from study to study. Write the number out.`;
  throw new InputError('data-dependent-term', message, { variable: deparse(learnt) });
}

function conjuncts(wrapped: Node): Node[] {
  const node = ungrouped(wrapped);
  return node.kind === 'binary' && node.operator === '&' ? [...conjuncts(node.left), ...conjuncts(node.right)] : [node];
}

function criterionOf(node: Node): Criterion {
  const variables = variablesOf(node);
  if (variables.length === 0) throw invalid(`${deparse(node)} uses no column. Write a condition, such as age >= 18.`);
  return { text: deparse(node), variables, node, tests: testsOf(node) };
}

export const parseConjuncts = parserOf(conjuncts);
export const parseCriteria = parserOf((node) => conjuncts(node).map(criterionOf));

/** Halfway between false and true, so that `&` is the lesser, `|` the greater, and `!` the rest of 1. */
const UNKNOWN = 0.5;

export function truthsOf(wrapped: Node, table: Table): Float64Array {
  const node = ungrouped(wrapped);
  if (node.kind === 'unary' && isLogic(node)) return truthsOf(node.operand, table).map((truth) => 1 - truth);
  if (node.kind === 'binary' && isLogic(node)) {
    const pick = node.operator === '&' ? Math.min : Math.max;
    const right = truthsOf(node.right, table);
    return truthsOf(node.left, table).map((truth, row) => pick(truth, right[row]));
  }
  const names = variablesOf(node);
  const readings = table.readings.filter(({ name }) => names.includes(name));
  const truths = new Float64Array(table.rowCount);
  if (isCall(node, 'is.na')) return truths.map((_, row) => Number(isMissing(readings[0].column, row)));
  // A missing value is in no list.
  const other = node as Node;
  if (other.kind !== 'binary' || other.operator !== '%in%') truths.fill(UNKNOWN);
  if (!truths.some((_, row) => readings.every(({ column }) => !isMissing(column, row)))) return truths;
  const frame = new Frame({ ...table, readings });
  const known = evaluateSubgroup(expressionOf(node), frame);
  const { places } = frame;
  if (places) for (let row = 0; row < known.length; row++) truths[places[row]] = known[row];
  else truths.set(known);
  return truths;
}

/** A declared level may be named though no row has it. */
function withDeclaredLevels(table: Table, { variables = [] }: Subset): Table {
  const widened = (column: Column, levels: string[] = []): Column => {
    if (column.type !== 'factor') return column;
    const find = labelFinder(column.labels);
    return { ...column, labels: [...column.labels, ...levels.filter((level) => find(level) < 0)] };
  };
  const readings = table.readings.map((reading) => ({
    ...reading,
    column: widened(reading.column, variables.find(({ name }) => name === reading.name)?.levels),
  }));
  return { ...table, readings };
}

function explained(error: unknown, { text }: Criterion): unknown {
  if (!(error instanceof InputError) || error.code !== 'unknown-level') return located(`In the subset ${text}`, error);
  const message = `In the subset ${text}: ${error.message} If it is a level that these rows lack, declare \`variables.${error.variable}.levels\`.`;
  return new InputError(error.code, message, { variable: error.variable });
}

/** The rows that meet every condition. Each sees only the rows that those before it left, and counts what it leaves out. */
export function eligibleRows(whole: Table, subset: Subset): { rows: Int32Array; excluded: Exclusions } {
  const table = withDeclaredLevels(whole, subset);
  let rows = rowsWhere(new Uint8Array(table.rowCount).fill(1));
  const excluded = subset.conditions.flatMap(parseCriteria).map((criterion) => {
    const readings = table.readings.filter(({ name }) => criterion.variables.includes(name));
    const left = selectRows({ ...table, readings }, rows);
    let truths: Float64Array;
    try {
      truths = truthsOf(criterion.node, left);
    } catch (error) {
      throw explained(error, criterion);
    }
    const gappy = left.readings.filter(({ missing }) => missing > 0);
    let unknown = 0;
    for (let row = 0; row < truths.length && gappy.length > 0; row++) {
      if (truths[row] < 1 && gappy.some(({ column }) => isMissing(column, row))) unknown++;
    }
    const kept = rowsWhere(truths);
    for (let index = 0; index < kept.length; index++) kept[index] = rows[kept[index]];
    rows = kept;
    if (rows.length > 0) return { condition: criterion.text, rows: left.rowCount - rows.length, unknown };
    const earlier = left.rowCount < table.rowCount ? ' and the conditions before it' : '';
    const message = `No row of ${table.source} meets the subset ${criterion.text}${earlier}. Check its values and units.`;
    throw new InputError('empty-subset', message, { variable: criterion.variables[0] });
  });
  return { rows, excluded };
}

/** A column that only the subset uses is never coded, so a stray label would leave its row out unseen. */
export function checkSubsetLevels(table: Table, name: string, levels: string[]): void {
  const readings = table.readings.filter((reading) => reading.name === name);
  const [{ column, missing }] = readings;
  if (column.type !== 'factor' || missing === table.rowCount) return;
  const frame = new Frame({ ...table, readings });
  withLevels(frame.column(name) as typeof column, levels, name, frame);
}
