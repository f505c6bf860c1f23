// A question's cells: the sets of rows over which a total may follow from its figures.
import { identifiersOf } from '#analysis';
import type { Exposure, Grouping, Named } from './exposure.js';
import { RowSet } from './row-set.js';
import { fewValuesOf, FEW_VALUES, majorityOf } from './tally.js';

/** Each row's cell, from 0. */
export interface Partition {
  text: string;
  codes: Int32Array | Uint8Array;
  count: number;
}

/** One cell for each of a few values; or else for a value that most rows have, and for the rest. */
export function columnCells({ text, values }: Named, fewValues = FEW_VALUES): Partition[] {
  const few = fewValuesOf(values, fewValues);
  if (few) return [{ text, ...few }];
  const usual = majorityOf(values);
  if (usual === undefined) return [];
  const codes = new Uint8Array(values.length);
  for (let row = 0; row < codes.length; row++) codes[row] = Number(values[row] !== usual);
  return [{ text, codes, count: 2 }];
}

export const levelCells = ({ text, cells }: Grouping): Partition => ({ text, ...identifiersOf(cells) });

/** An entry of a covariance multiplies two figures' influences, so it rests on the rows that two of these have in common. */
export interface Cell {
  text: string;
  rows: RowSet;
  isTerm: boolean;
  isMean: boolean;
}

/** A description comes with no covariance, and strata with no figure. */
function termCells({ groupings, predictors }: Exposure): Partition[] {
  return [
    ...groupings.filter(({ isTerm }) => isTerm).map(levelCells),
    ...predictors.flatMap((column) => (column.isTerm ? columnCells(column) : [])),
  ];
}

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
