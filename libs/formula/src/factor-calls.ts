// factor(), relevel(), cut(), ifelse() and strata(), with R's labels.
import { choices, InputError } from '#common';
import { byCodePoint, labelFinder, labelOf, quoted, relabel, type Column, type FactorColumn } from '#tables';
import { argumentsOf, isLearnt } from './calls.js';
import { constantsOf, countOf, flagOf, learntBy, numbersOf } from './constants.js';
import type { Frame } from './frame.js';
import { asFactor, crossed, withLevels } from './levels.js';
import { deparse, descendants, invalid, nameOf, type Call, type Node } from './syntax.js';

function labelled(column: FactorColumn, call: Call, frame: Frame): FactorColumn {
  const { labels } = argumentsOf(call);
  if (!labels) return column;
  const given = constantsOf(labels, frame.learnt).map(labelOf);
  if (given.length !== column.labels.length) {
    throw invalid(`${deparse(call)} has ${given.length} labels for ${column.labels.length} levels.`);
  }
  const distinct = [...new Set(given)];
  return relabel(
    column,
    given.map((label) => distinct.indexOf(label)),
    distinct,
  );
}

export function factorOf(call: Call, column: Column, frame: Frame): FactorColumn {
  const { x, levels, labels } = argumentsOf(call);
  // A site that lacked one value would give its label to the next.
  if (labels && !levels) throw invalid(`${deparse(call)} needs \`levels\` too, to say which value each label is for.`);
  if (!levels) return asFactor(column);
  return labelled(
    withLevels(asFactor(column), constantsOf(levels, frame.learnt).map(labelOf), nameOf(x), frame),
    call,
    frame,
  );
}

/** The same factor with one level first. */
export function withReference(column: FactorColumn, level: number): FactorColumn {
  const targets = column.labels.map((_, k) => (k === level ? 0 : k < level ? k + 1 : k));
  return relabel(column, targets, [column.labels[level], ...column.labels.toSpliced(level, 1)]);
}

export function relevelled(call: Call, column: Column, frame: Frame): FactorColumn {
  const { x, ref } = argumentsOf(call);
  const factor = asFactor(column);
  const [wanted] = constantsOf(ref as Node, frame.learnt);
  const byLabel = labelFinder(factor.labels)(labelOf(wanted));
  const level = typeof wanted === 'number' ? wanted - 1 : byLabel;
  if (typeof wanted === 'number' && byLabel >= 0 && byLabel !== level) {
    throw invalid(
      `In ${deparse(call)}, R takes ${wanted} for the level in that position. For the level so named, write "${wanted}".`,
    );
  }
  if (factor.labels[level] !== undefined) return withReference(factor, level);
  const message = `${quoted(labelOf(wanted))} is not a level of ${deparse(x)}. ${choices('', factor.labels)}`;
  throw new InputError('unknown-level', message, { variable: nameOf(x) });
}

/** C's %g, in which a tie goes to the even digit. */
function breakText(value: number, digits: number): string {
  if (!Number.isFinite(value)) return value > 0 ? ' Inf' : '-Inf';
  const [long, power] = value.toExponential(60).split('e');
  const kept = long.slice(0, digits + 1 + Number(value < 0));
  const roundsDown = /^50*$/.test(long.slice(kept.length)) && /[02468]\.?$/.test(kept);
  const rounded = Number(roundsDown ? `${kept}e${power}` : value.toPrecision(digits));
  const [mantissa, exponent] = rounded.toExponential().split('e');
  if (Number(exponent) >= -4 && Number(exponent) < digits) return String(rounded);
  return `${mantissa}e${exponent[0]}${exponent.slice(1).padStart(2, '0')}`;
}

function intervalLabels(breaks: number[], right: boolean, closed: boolean, digits: number): string[] {
  const texts = breaks.map((value) => breakText(value, digits));
  if (new Set(texts).size < texts.length && digits < 12) return intervalLabels(breaks, right, closed, digits + 1);
  return texts.slice(1).map((text, k) => {
    const opening = !right || (closed && k === 0) ? '[' : '(';
    return `${opening}${texts[k]},${text}${right || (closed && k === texts.length - 2) ? ']' : ')'}`;
  });
}

export function cutOf(call: Call, values: Float64Array, frame: Frame): Column {
  const given = argumentsOf(call);
  const stated = isLearnt(call) ? learntBy(call, frame.learnt) : numbersOf(given.breaks as Node, frame.learnt);
  const breaks = stated.toSorted((a, b) => a - b);
  if (new Set(breaks).size < Math.max(2, breaks.length))
    throw invalid(`The breaks of ${deparse(call)} must be two or more different numbers.`);
  const [right, closed] = [flagOf(given.right, true), flagOf(given['include.lowest'], false)];
  const last = breaks.length - 1;
  // Ends that came from the internal rows are no limit to another study's.
  const isOpen = isLearnt(call) || descendants(given.breaks as Node).some(isLearnt);
  const codes = new Int32Array(values.length);
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    let code = 0;
    while (code < last - 1 && (right ? value > breaks[code + 1] : value >= breaks[code + 1])) code++;
    codes[row] = code;
    if (isOpen || (value > breaks[0] && value < breaks[last]) || value === breaks[right ? last : 0]) continue;
    if (closed && value === breaks[right ? 0 : last]) continue;
    const fault = `${deparse(given.x)} is ${labelOf(value)}, which is in no interval of ${deparse(call)}. R would drop the row. Widen the breaks, as far as -Inf and Inf.`;
    throw frame.rowError('outside-breaks', row, nameOf(given.x), fault);
  }
  if (given.labels?.kind === 'literal' && given.labels.value === false) {
    return { type: 'number', values: Float64Array.from(codes, (code) => code + 1) };
  }
  const digits = given['dig.lab'] ? countOf(given['dig.lab'], frame.learnt, 1, 12) : 3;
  return labelled({ type: 'factor', codes, labels: intervalLabels(breaks, right, closed, digits) }, call, frame);
}

export function chosen(test: Float64Array, yes: Column, no: Column): Column {
  if (yes.type !== 'factor' && no.type !== 'factor') {
    const values = test.map((holds, row) => (holds ? yes : no).values[row]);
    return { type: yes.type === no.type ? yes.type : 'number', values };
  }
  const sides = [asFactor(no), asFactor(yes)];
  const labels = [...new Set(sides.flatMap((side) => side.labels))].sort(byCodePoint);
  const codes = sides.map(
    (side) =>
      relabel(
        side,
        side.labels.map((label) => labels.indexOf(label)),
        labels,
      ).codes,
  );
  return { type: 'factor', labels, codes: Int32Array.from(test, (holds, row) => codes[holds][row]) };
}

/** Labelled by the levels alone if all are factors, and otherwise as in `stage=2`. */
export function strataFactor(call: Call, columns: Column[]): FactorColumn {
  const isShort = columns.every(({ type }) => type === 'factor');
  return crossed(
    columns.map(asFactor).map(({ codes, labels }, k) => ({
      type: 'factor',
      codes,
      labels: labels.map((label) => (isShort ? label : `${deparse(call.args[k])}=${label}`)),
    })),
  );
}
