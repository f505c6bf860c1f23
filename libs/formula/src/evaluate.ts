import { cached, InputError, suggestion } from '#common';
import {
  labelFinder,
  labelOf,
  parseDate,
  quoted,
  quotedList,
  truthsOf,
  type Column,
  type FactorColumn,
  type NumericColumn,
} from '#tables';
import { basisOf } from './bases.js';
import { argumentsOf, gives } from './calls.js';
import { learntBy, numberOf } from './constants.js';
import { membersOf, type Expression } from './expression.js';
import { chosen, cutOf, factorOf, relevelled, strataFactor } from './factor-calls.js';
import type { Frame } from './frame.js';
import { asFactor, spread } from './levels.js';
import { applyFunction, applyOperator, compareWith, firstNonBinary, firstNonFinite, FUNCTIONS } from './operations.js';
import {
  COMPARISONS,
  deparse,
  invalid,
  literalValue,
  nameOf,
  variablesOf,
  type Binary,
  type Call,
  type Literal,
  type Node,
} from './syntax.js';

const logical = (values: Float64Array): Column => ({ type: 'logical', values });
const negated = (values: Float64Array): Float64Array => applyFunction((value) => 1 - value, values);

/** A factor whose labels are words for true and false, such as yes and no, as 1 and 0. */
export function truthValues(column: FactorColumn): Float64Array | undefined {
  const truths = truthsOf(column.labels);
  return truths && spread(column, truths);
}

export function numbers(node: Node, frame: Frame, context: Node): Float64Array {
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
  if (node.kind === 'call' && /^(?:log|sqrt)/.test(node.name)) {
    const argument = numbers(argumentsOf(node).x, frame, node)[row] + Number(node.name === 'log1p');
    const what = argument === 0 ? 'zero' : `a negative number (${labelOf(argument)})`;
    const remedy =
      argument === 0
        ? 'If zero stands for no value, list it under `missing`. If it is real, choose a term that takes it, such as sqrt().'
        : 'Correct the value, or list it under `missing` if it stands for no value.';
    if (node.name !== 'sqrt') throw refusal('log-not-positive', `takes the log of ${what}. ${remedy}`);
    throw refusal('sqrt-negative', `takes the square root of ${what}. ${remedy}`);
  }
  if (node.kind === 'binary' && node.operator === '/' && numbers(node.right, frame, node)[row] === 0) {
    throw refusal('division-by-zero', 'divides by zero. Correct the value or the formula.');
  }
  throw refusal('not-finite', 'is not a finite number. Correct the value, or change its units.');
}

function isAmong(subject: Node, values: Literal['value'][], frame: Frame): Float64Array {
  const column = evaluate(subject, frame);
  if (column.type !== 'factor') {
    // R compares a number with a quoted numeral as text, which agrees with this for any plain numeral.
    const wanted = values.map((value) => (typeof value === 'string' && !value.trim() ? NaN : Number(value)));
    if (!wanted.includes(NaN)) return applyFunction((value) => Number(wanted.includes(value)), column.values);
    const message = `${deparse(subject)} holds ${column.type === 'number' ? 'numbers' : 'TRUE or FALSE'}, so it cannot equal the text ${deparse({ kind: 'literal', value: values[wanted.findIndex(Number.isNaN)] })}.`;
    throw new InputError('text-as-number', message, { variable: nameOf(subject) });
  }
  const find = labelFinder(column.labels);
  const isListed = new Uint8Array(column.labels.length);
  for (const label of values.map(labelOf)) {
    if (find(label) < 0) {
      const message = `${quoted(label)} is not a level of ${deparse(subject)}. ${suggestion(label, column.labels)}`;
      throw new InputError('unknown-level', message, { variable: nameOf(subject) });
    }
    isListed[find(label)] = 1;
  }
  return spread(column, isListed);
}

function areEqual(node: Binary, frame: Frame): Float64Array {
  if (literalValue(node.right) !== undefined) return isAmong(node.left, membersOf(node.right), frame);
  if (literalValue(node.left) !== undefined) return isAmong(node.right, membersOf(node.left), frame);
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

/** The number on the right of `<`, `>` and the like. */
function boundOf({ operator, right }: Binary): number | undefined {
  const bound = /[<>]/.test(operator) ? literalValue(right) : undefined;
  return typeof bound === 'number' ? bound : undefined;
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
  const bound = boundOf(node);
  if (bound !== undefined) {
    const values = numbers(left, frame, node);
    return logical(compareWith(operator, values, bound, new Float64Array(values.length)));
  }
  const values = applyOperator(operator, numbers(left, frame, node), numbers(right, frame, node));
  return COMPARISONS.has(operator) ? logical(values) : finite(values, node, frame);
}

const constant = (value: number, { n }: Frame): Column => ({ type: 'number', values: new Float64Array(n).fill(value) });

function dates(node: Node, frame: Frame): NumericColumn {
  const text = literalValue(node);
  const days = typeof text === 'string' ? parseDate(text) : undefined;
  const column = days === undefined ? evaluate(node, frame) : ({ ...constant(days, frame), type: 'date' } as Column);
  if (column.type === 'date') return column;
  const message = `${deparse(node)} holds no dates. Write them as 2015-01-31.`;
  throw new InputError('not-a-date', message, { variable: nameOf(node) });
}

function scaled(node: Call, values: Float64Array, { learnt }: Frame): Float64Array {
  const given = argumentsOf(node);
  const [centre, unit] = [given.center, given.scale].map((argument, k) => {
    const stated = argument ? literalValue(argument) : true;
    return stated === true ? learntBy(node, learnt)[k] : stated === false ? k : numberOf(argument as Node, learnt);
  });
  return applyFunction((value) => (value - centre) / unit, values);
}

/** A branch of `ifelse()`, which may be a label. */
function branch(node: Node, frame: Frame): Column {
  const label = literalValue(node);
  return typeof label === 'string'
    ? { type: 'factor', codes: new Int32Array(frame.n), labels: [label] }
    : evaluate(node, frame);
}

function evaluateCall(node: Call, frame: Frame): Column {
  const settled = frame.evaluated.get(deparse(node));
  if (settled) return settled;
  const { x, ...given } = argumentsOf(node) as Record<string, Node>;
  const values = (argument = x): Float64Array => numbers(argument, frame, node);
  switch (node.name) {
    case 'I':
      return evaluate(x, frame);
    case 'factor':
    case 'as.factor':
      return factorOf(node, evaluate(x, frame), frame);
    case 'relevel':
      return relevelled(node, evaluate(x, frame), frame);
    case 'cut':
      return cutOf(node, values(), frame);
    case 'ifelse':
      return chosen(conditions(x, frame), branch(given.yes, frame), branch(given.no, frame));
    case 'strata':
      return strataFactor(
        node,
        node.args.map((argument) => evaluate(argument, frame)),
      );
    case 'as.numeric':
    case 'as.integer': {
      const column = evaluate(x, frame);
      if (column.type === 'factor')
        return { type: 'number', values: Float64Array.from(column.codes, (code) => code + 1) };
      return { type: 'number', values: node.name === 'as.integer' ? column.values.map(Math.trunc) : column.values };
    }
    case 'as.Date':
      return { type: 'date', values: dates(x, frame).values.map(Math.floor) };
    case 'difftime': {
      const days = { days: 1, weeks: 7, hours: 1 / 24 }[String(given.units ? literalValue(given.units) : 'days')];
      if (typeof days !== 'number') throw invalid(`The units of ${deparse(node)} must be "days", "weeks" or "hours".`);
      const [later, earlier] = [x, given.time2].map((side) => dates(side, frame) && values(side));
      return { type: 'number', values: later.map((day, row) => (day - earlier[row]) / days) };
    }
    case 'pmin':
    case 'pmax': {
      const isDate = node.args.every((argument) => evaluate(argument, frame).type === 'date');
      const extreme = node.args.map(values).reduce((left, right) => applyOperator(node.name, left, right));
      return { type: isDate ? 'date' : 'number', values: extreme };
    }
    case 'scale':
      return finite(scaled(node, values(), frame), node, frame);
  }
  if (gives(node, 'constant')) return constant(numberOf(node, frame.learnt), frame);
  const result = applyFunction(FUNCTIONS[(node as Call).name], values());
  return finite(given.base ? applyOperator('/', result, values(given.base).map(Math.log)) : result, node, frame);
}

/** The columns of a term that has several of its own, as a spline does. */
export function evaluateBasis({ text, node }: Expression, frame: Frame): Float64Array[] | undefined {
  if (!gives(node, 'basis')) return undefined;
  return cached(frame.bases, text, () => basisOf(node, numbers(argumentsOf(node).x, frame, node), frame.learnt));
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

/** It is not kept with the frame, where it would take eight times the memory. The commonest kind never takes that. */
export function evaluateSubgroup({ node }: Expression, frame: Frame): Uint8Array {
  if (node.kind === 'binary' && node.left.kind === 'name') {
    const bound = boundOf(node);
    const left = frame.column(node.left.name);
    if (bound !== undefined && left.type === 'number')
      return compareWith(node.operator, left.values, bound, new Uint8Array(left.values.length));
  }
  const column = evaluate(node, frame);
  return new Uint8Array(column.type === 'logical' ? column.values : conditions(node, frame));
}
