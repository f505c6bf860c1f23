import { createHash } from 'node:crypto';
import type { Frame } from '#formula';
import { labelKey, truthsOf, type Column } from '#tables';
import { tally } from './cells.js';
import type { Exposure } from './exposure.js';
import { digestsOf, type Footprint, type FootprintGroup } from './footprint.js';
import { RowSet } from './row-set.js';

/** A cell's value, whatever type and order of levels the question gave its column. */
function plainValues(column: Column): ArrayLike<number> {
  if (column.type !== 'factor') return column.values;
  const byLevel =
    truthsOf(column.labels) ??
    column.labels.map(labelKey).map((key) => {
      return Number.isFinite(Number(key)) ? Number(key) : createHash('sha256').update(key).digest().readUIntBE(0, 6);
    });
  return new Float64Array(column.codes.length).map((_zero, row) => byLevel[column.codes[row]]);
}

export function footprintOf(frame: Frame, { outcome, groupings, means, steps, subgroups }: Exposure): Footprint {
  const { n } = frame;
  const groups: FootprintGroup[] = [{ kind: 'subgroup', text: 'TRUE', rows: RowSet.where(n, () => true) }];
  for (const { text, rows, times } of subgroups) {
    const parent = groups.push({ kind: 'subgroup', text, rows }) - 1;
    for (const { events } of times) groups.push({ kind: 'events', text, parent, rows: events });
  }

  const binary = [outcome, ...means, ...steps.conditions].filter(({ values }) => tally(values, 2));
  for (const { text, cells } of [...groupings, ...binary.map(({ text, values }) => ({ text, cells: values }))]) {
    // Past a few hundred, as with matched strata, a set for each cell would outweigh the data.
    for (const cell of tally(cells, 500)?.keys() ?? []) {
      const rows = RowSet.where(n, (row) => cells[row] === cell);
      if (!groups.some((group) => group.kind !== 'events' && group.rows.equals(rows))) {
        groups.push({ kind: 'level', text, rows });
      }
    }
  }

  const columns = frame.coding.variables.map(({ name, event }) => ({
    name,
    coding: event ? JSON.stringify(event.toSorted()) : '',
    digests: digestsOf(plainValues(frame.column(name))),
  }));
  return { n, columns, groups };
}
