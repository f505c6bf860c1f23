import { InputError, suggestion } from '#common';
import { labelFinder, labelOf, parseDate, quoted, quotedList, truthsOf, type Column, type FactorColumn } from '#tables';
import { membersOf, type Expression } from './expression.js';
import type { Frame } from './frame.js';
import { asFactor, spread } from './levels.js';
import { applyFunction, applyOperator, compareWith, firstNonBinary, firstNonFinite, FUNCTIONS } from './operations.js';
import {
  COMPARISONS,
  deparse,
  literalValue,
  nameOf,
  variablesOf,
  type Binary,
  type Call,
  type Node,
} from './syntax.js';

const logical = (values: Float64Array): Column => ({ type: 'logical', values });
const negated = (values: Float64Array): Float64Array => applyFunction((value) => 1 - value, values);

/** A factor whose labels are words for true and false, such as yes and no, as 1 and 0. */
export function truthValues(column: FactorColumn): Float64Array | undefined {
  const truths = truthsOf(column.labels);
  return truths && spread(column, truths);
}

function numbers(node: Node, frame: Frame, context: Node): Float64Array {
  const column = evaluate(node, frame);
  if (column.type !== 'factor') return column.values;
  const values = truthValues(column);
  if (values) return values;
  const text = deparse(node);
  const example = deparse({ kind: 'literal', value: column.labels.at(-1) ?? '' });
  const message =
    `${text} is a factor (${quotedList(column.labels)}), but ${context === node ? 'a number is needed' : `${deparse(context)} needs a number`}. ` +
    `Compare it by its labels, as in ${text} == ${example} or ${text} %in% c(…), or use a numeric column without \`levels\`.`;
  throw new InputError('factor-as-number', message, { variable: nameOf(node) });
}

function conditions(node: Node, frame: Frame): Float64Array {
  const values = numbers(node, frame, node);
  const row = firstNonBinary(values);
  if (row < 0) return values;
  const fault = `${deparse(node)} is ${labelOf(values[row])}, where true or false is needed. Write a comparison, such as ${deparse(node)} > 0.`;
  throw frame.rowError('not-a-condition', row, nameOf(node), fault);
}

function finite(values: Float64Array, node: Node, frame: Frame): Column {
  const row = firstNonFinite(values);
  if (row < 0) return { type: 'number', values };
  const refusal = (code: string, fault: string): InputError =>
    frame.rowError(code, row, deparse(node), `${deparse(node)} ${fault}`);
  if (node.kind === 'call' && node.name !== 'exp') {
    const argument = numbers(node.args[0], frame, node)[row];
    const what = argument === 0 ? 'zero' : `a negative number (${labelOf(argument)})`;
    const remedy = `Correct the value, list it under \`missing\` if it is a code, or shift it, as in ${node.name}(${deparse(node.args[0])} + 1).`;
    if (node.name === 'log') throw refusal('log-not-positive', `takes the log of ${what}. ${remedy}`);
    throw refusal('sqrt-negative', `takes the square root of ${what}. ${remedy}`);
  }
  if (node.kind === 'binary' && node.operator === '/' && numbers(node.right, frame, node)[row] === 0) {
    throw refusal('division-by-zero', 'divides by zero. Correct the value or the formula.');
  }
  throw refusal('not-finite', 'is not a finite number. Correct the value, or change its units.');
}

function isAmong(subject: Node, members: Node[], frame: Frame): Float64Array {
  const column = evaluate(subject, frame);
  const values = members.map((member) => literalValue(member) ?? '');
  if (column.type !== 'factor') {
    // R compares a number with a quoted numeral as text, which agrees with this for any plain numeral.
    const wanted = values.map((value) => (typeof value === 'string' && !value.trim() ? NaN : Number(value)));
    if (!wanted.includes(NaN)) return applyFunction((value) => Number(wanted.includes(value)), column.values);
    const message = `${deparse(subject)} holds ${column.type === 'number' ? 'numbers' : 'TRUE or FALSE'}, so it cannot equal the text ${deparse(members[wanted.findIndex(Number.isNaN)])}.`;
    throw new InputError('text-as-number', message, { variable: nameOf(subject) });
  }
  const find = labelFinder(column.labels);
  const chosen = new Uint8Array(column.labels.length);
  for (const label of values.map(labelOf)) {
    if (find(label) < 0) {
      const message = `${quoted(label)} is not a level of ${deparse(subject)}. ${suggestion(label, column.labels)}`;
      throw new InputError('unknown-level', message, { variable: nameOf(subject) });
    }
    chosen[find(label)] = 1;
  }
  return spread(column, chosen);
}

function areEqual(node: Binary, frame: Frame): Float64Array {
  if (literalValue(node.right) !== undefined) return isAmong(node.left, [node.right], frame);
  if (literalValue(node.left) !== undefined) return isAmong(node.right, [node.left], frame);
  const [left, right] = [evaluate(node.left, frame), evaluate(node.right, frame)];
  if (left.type !== 'factor' && right.type !== 'factor') return applyOperator('==', left.values, right.values);
  const [first, second] = [asFactor(left), asFactor(right)];
  const inSecond = spread(first, first.labels.map(labelFinder(second.labels, first.labels)));
  return applyOperator('==', inSecond, Float64Array.from(second.codes));
}

/** As in R: two dates subtract to days, days move a date, and a date compares with one in quotes. */
function evaluateDates(node: Binary, frame: Frame): Column | undefined {
  const { operator } = node;
  const hasDates = variablesOf(node).some((name) => frame.column(name).type === 'date');
  if (!hasDates) return undefined;
  const [left, right] = [node.left, node.right].map((side): Column => {
    const text = literalValue(side);
    const days = typeof text === 'string' ? parseDate(text) : undefined;
    return days === undefined ? evaluate(side, frame) : { type: 'date', values: new Float64Array(frame.n).fill(days) };
  });
  const dates = Number(left.type === 'date') + Number(right.type === 'date');
  if (dates === 0) return undefined;
  if (left.type !== 'factor' && right.type !== 'factor') {
    const values = applyOperator(operator, left.values, right.values);
    if (dates === 2 && COMPARISONS.has(operator)) return logical(values);
    if (dates === 2 && operator === '-') return { type: 'number', values };
    if (dates === 1 && (operator === '+' || (operator === '-' && left.type === 'date')))
      return { type: 'date', values };
  }
  const message = `${deparse(node)} means nothing for a date. Subtract another date first, or compare with one in quotes, as in "2015-01-31".`;
  throw new InputError('date-as-number', message, { variable: nameOf(left.type === 'date' ? node.left : node.right) });
}

function evaluateBinary(node: Binary, frame: Frame): Column {
  const { operator, left, right } = node;
  if (operator === '%in%') return logical(isAmong(left, membersOf(right), frame));
  const dated = evaluateDates(node, frame);
  if (dated) return dated;
  if (operator === '==') return logical(areEqual(node, frame));
  if (operator === '!=') return logical(negated(areEqual(node, frame)));
  if (operator === '&' || operator === '|') {
    return logical(applyOperator(operator, conditions(left, frame), conditions(right, frame)));
  }
  const bound = COMPARISONS.has(operator) ? literalValue(right) : undefined;
  if (typeof bound === 'number') return logical(compareWith(operator, numbers(left, frame, node), bound));
  const values = applyOperator(operator, numbers(left, frame, node), numbers(right, frame, node));
  return COMPARISONS.has(operator) ? logical(values) : finite(values, node, frame);
}

function evaluateCall(node: Call, frame: Frame): Column {
  const [argument] = node.args;
  if (node.name === 'I') return evaluate(argument, frame);
  if (node.name === 'factor') return frame.evaluated.get(deparse(node)) ?? asFactor(evaluate(argument, frame));
  return finite(applyFunction(FUNCTIONS[node.name], numbers(argument, frame, node)), node, frame);
}

/** A node's value in every row. It is never missing or infinite. */
export function evaluate(node: Node, frame: Frame): Column {
  switch (node.kind) {
    case 'name':
      return frame.column(node.name);
    case 'group':
      return evaluate(node.inner, frame);
    case 'call':
      return evaluateCall(node, frame);
    case 'binary':
      return evaluateBinary(node, frame);
    case 'unary': {
      if (node.operator === '!') return logical(negated(conditions(node.operand, frame)));
      const sign = node.operator === '-' ? -1 : 1;
      return { type: 'number', values: applyFunction((value) => sign * value, numbers(node.operand, frame, node)) };
    }
    case 'literal': {
      if (typeof node.value === 'string') {
        const message = `The text ${deparse(node)} can only be compared with a factor, by ==, != or %in%.`;
        throw new InputError('text-as-number', message, { variable: deparse(node) });
      }
      const values = new Float64Array(frame.n).fill(Number(node.value));
      return { type: typeof node.value === 'number' ? 'number' : 'logical', values };
    }
  }
}

/** An expression's value in every row, worked out once for each frame. */
export function evaluateColumn({ text, node }: Expression, frame: Frame): Column {
  const column = frame.evaluated.get(text) ?? evaluate(node, frame);
  frame.evaluated.set(text, column);
  return column;
}

/** True is 1 and false is 0. */
export function evaluateNumber(expression: Expression, frame: Frame): Float64Array {
  const column = evaluateColumn(expression, frame);
  return column.type === 'factor' ? numbers(expression.node, frame, expression.node) : column.values;
}

export function evaluateSubgroup(expression: Expression, frame: Frame): Uint8Array {
  const column = evaluateColumn(expression, frame);
  return new Uint8Array(column.type === 'logical' ? column.values : conditions(expression.node, frame));
}
