// A question's cells: the sets of rows over which a total may follow from its figures.
import { identifiersOf } from '#analysis';
import type { Exposure, Named } from './exposure.js';
import { RowSet } from './row-set.js';
import { fewValuesOf, FEW_VALUES, majorityOf, type Codes } from './tally.js';

/** Each row's cell, from 0. */
export interface Partition {
  text: string;
  codes: Codes;
  count: number;
  isTerm?: boolean;
}

/** One cell for each of a few values; or else for a value that most rows have, and for the rest. */
export function columnCells({ text, values, isTerm }: Named, fewValues = FEW_VALUES): Partition[] {
  const few = fewValuesOf(values, fewValues);
  if (few) return [{ text, isTerm, ...few }];
  const usual = majorityOf(values);
  if (usual === undefined) return [];
  const codes = new Uint8Array(values.length);
  for (let row = 0; row < codes.length; row++) codes[row] = Number(values[row] !== usual);
  return [{ text, isTerm, codes, count: 2 }];
}

/** An entry of a covariance multiplies two figures' influences, so it rests on the rows that two of these have in common. */
export interface Cell {
  text: string;
  rows: RowSet;
  isTerm: boolean;
  isMean: boolean;
}

const known = new WeakMap<Exposure, Partition[]>();

/** Those of its levels and its predictors. */
export function predictorCells(exposure: Exposure): Partition[] {
  const partitions = known.get(exposure) ?? [
    ...exposure.groupings.map(({ text, cells, isTerm }) => ({ text, isTerm, ...identifiersOf(cells) })),
    ...exposure.predictors.flatMap((column) => columnCells(column)),
  ];
  known.set(exposure, partitions);
  return partitions;
}

/** A description comes with no covariance, and strata with no figure. */
const termCells = (exposure: Exposure): Partition[] => predictorCells(exposure).filter(({ isTerm }) => isTerm);

function distinctCells(exposure: Exposure): Cell[] {
  const { n, means, subgroups, parts } = exposure;
  const cells: Cell[] = [];
  const add = (text: string, rows: RowSet, role: 'isTerm' | 'isMean'): void => {
    const same = cells.find((cell) => cell.rows.equals(rows));
    if (same) same[role] = true;
    else cells.push({ text, rows, isTerm: false, isMean: false, [role]: true });
  };
  const addAll = (partitions: Partition[], role: 'isTerm' | 'isMean', places?: Int32Array): void => {
    for (const { text, codes, count } of partitions) {
      for (const rows of RowSet.ofEach(codes, count, n, places)) add(text, rows, role);
    }
  };
  addAll(termCells(exposure), 'isTerm');
  for (const part of parts) addAll(termCells(part.exposure), 'isTerm', part.places);
  for (const { text, rows } of subgroups) add(text, rows, 'isTerm');
  for (const mean of means) addAll(columnCells(mean), 'isMean');
  return cells;
}

/** The pairs of cells that have some people in common, but fewer than `minRows`. */
export function thinPairs(exposure: Exposure, minRows: number): [Cell, Cell][] {
  const { people } = exposure;
  const cells = distinctCells(exposure);
  const enough = minRows * people.mostRows;
  return cells.flatMap((first, index) =>
    cells.slice(index + 1).flatMap((second): [Cell, Cell][] => {
      const common = first.rows.overlap(second.rows, enough);
      if (common === 0 || common >= enough) return [];
      return people.countIn(first.rows.and(second.rows)) < minRows ? [[first, second]] : [];
    }),
  );
}
