import { InputError, LIMITS, nearest } from '#common';
import {
  countLevels,
  labelFinder,
  labelOf,
  quoted,
  quotedList,
  relabel,
  type Column,
  type FactorColumn,
} from '#tables';
import type { Frame } from './frame.js';

/** R's `factor()`, except that a logical always has both levels. */
export function asFactor(column: Column): FactorColumn {
  if (column.type === 'factor') return column;
  const { values } = column;
  if (column.type === 'logical') return { type: 'factor', codes: new Int32Array(values), labels: ['FALSE', 'TRUE'] };
  const labels: string[] = [];
  const codeOf = new Map<number, number>();
  for (const value of Float64Array.from(new Set(values)).sort()) {
    const label = labelOf(value);
    if (label !== labels.at(-1)) labels.push(label);
    codeOf.set(value, labels.length - 1);
  }
  const codes = new Int32Array(values.length);
  for (let row = 0; row < codes.length; row++) codes[row] = codeOf.get(values[row]) as number;
  return { type: 'factor', codes, labels };
}

/** The combinations that occur, with the first factor changing most slowly. */
export function crossed(factors: FactorColumn[]): FactorColumn {
  return withoutUnusedLevels(
    factors.reduce((left, right) => {
      const count = right.labels.length;
      const pairs = asFactor({
        type: 'number',
        values: Float64Array.from(left.codes, (code, row) => code * count + right.codes[row]),
      });
      const labels = pairs.labels
        .map(Number)
        .map((pair) => `${left.labels[Math.floor(pair / count)]}, ${right.labels[pair % count]}`);
      return { ...pairs, labels };
    }),
  );
}

export function withoutUnusedLevels(column: FactorColumn): FactorColumn {
  const counts = countLevels(column);
  if (!counts.includes(0)) return column;
  const labels: string[] = [];
  const targets = column.labels.map((label, index) => (counts[index] > 0 ? labels.push(label) - 1 : -1));
  return relabel(column, targets, labels);
}

export function checkLevelCount({ labels }: FactorColumn, name: string, frame: Frame): void {
  if (labels.length <= LIMITS.levels) return;
  const message = `${frame.source}: ${name} has ${labels.length} levels, and the limit is ${LIMITS.levels}. Is it an identifier or a measurement?`;
  throw new InputError('too-many-levels', message, { variable: name });
}

/** The column with exactly these levels. A row with any other label is an error. */
export function withLevels(column: FactorColumn, levels: string[], name: string, frame: Frame): FactorColumn {
  const targets = column.labels.map(labelFinder(levels));
  if (targets.length === levels.length && targets.every((target, index) => target === index)) {
    return { ...column, labels: levels };
  }
  const recoded = relabel(column, targets, levels);
  const row = recoded.codes.indexOf(-1);
  if (row < 0) return recoded;
  const label = column.labels[column.codes[row]];
  const near = nearest(label, levels);
  const fault =
    `${name} is ${quoted(label)}, which is not one of its levels (${quotedList(levels)}). ` +
    (near === undefined ? '' : `Did you mean ${quoted(near)}? `) +
    "Correct the cell, or add the value to the variable's `levels`; if it stands for no value, to its `missing`.";
  throw frame.rowError('undeclared-level', row, name, fault);
}

/** A level without rows has no coefficient, and as the reference it would change the meaning of the others. */
export function checkLevelsPresent(column: FactorColumn, name: string, frame: Frame): void {
  const counts = countLevels(column);
  const absent = column.labels.filter((_, index) => counts[index] === 0);
  if (absent.length > 0) {
    const message =
      `${frame.source}: ${absent.length > 1 ? 'levels' : 'level'} ${quotedList(absent)} of ${name} ` +
      `${absent.length > 1 ? 'are' : 'is'} absent from the ${frame.rowsDropped > 0 ? 'complete ' : ''}rows. ` +
      "Merge levels in every study, correct the variable's `levels`, or leave it out of this study's model.";
    throw new InputError('absent-level', message, { variable: name });
  }
  if (column.labels.length < 2) {
    const message = `${frame.source}: ${name} is constant, with the one level ${quotedList(column.labels)}. Leave it out of the model.`;
    throw new InputError('single-level', message, { variable: name });
  }
}

/** 1 in the rows whose level has a 1. */
export function spread({ codes }: FactorColumn, byLevel: ArrayLike<number>): Float64Array {
  const values = new Float64Array(codes.length);
  for (let row = 0; row < codes.length; row++) values[row] = byLevel[codes[row]];
  return values;
}
