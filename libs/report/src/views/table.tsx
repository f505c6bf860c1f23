import type { ComponentChildren, VNode } from 'preact';
import { typeset } from '../text/numbers.js';
import type { Noted } from '../text/sections.js';

export interface Column<Row> {
  title: string;
  cell(row: Row, index: number): ComponentChildren;
  /** The class of its cells; `number` aligns them right. */
  kind?: string;
}

interface TableProps<Row> {
  label: string;
  /** The first names the row. */
  columns: Column<Row>[];
  rows: Row[];
  /** Keeps a row's elements, and the focus in them, when rows come and go. */
  keyOf?: (row: Row) => string | number;
  kind?: string;
}

/** A table that scrolls sideways, by keyboard too, where it is wider than the screen. */
export function Table<Row>({ label, columns, rows, keyOf, kind }: TableProps<Row>): VNode {
  const [first, ...others] = columns;
  return (
    <div class="scroller" role="group" aria-label={label} tabIndex={0}>
      <table class={kind}>
        <thead>
          <tr>
            {columns.map((column) => (
              <th scope="col" class={column.kind}>
                {column.title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, i) => (
            <tr key={keyOf?.(row)}>
              <th scope="row" class={first.kind}>
                {first.cell(row, i)}
              </th>
              {others.map((column) => (
                <td class={column.kind} data-title={column.title}>
                  {column.cell(row, i)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** A table of numbers that are already written, with the headings first. */
export function CellTable({ label, cells: [headings, ...rows] }: { label: string; cells: string[][] }): VNode {
  const name = ([text]: string[]): ComponentChildren =>
    text.startsWith('  ') ? <div class="part">{text.trim()}</div> : text;
  const columns = headings.map((title, j) =>
    j === 0 ? { title, cell: name } : numberColumn(title, (row: string[]) => typeset(row[j]) || null),
  );
  return <Table label={label} columns={columns} rows={rows} />;
}

export function NotedTable({ label, cells, note }: Noted): VNode {
  return (
    <figure class="intervals">
      <CellTable label={label} cells={cells} />
      {note && <figcaption>{note}</figcaption>}
    </figure>
  );
}

export function numberColumn<Row>(title: string, cell: Column<Row>['cell']): Column<Row> {
  return { title, cell, kind: 'number' };
}

/** Names and values. A pair with no value is left out. */
export function Facts({ pairs }: { pairs: [string, ComponentChildren][] }): VNode {
  return (
    <dl class="facts">
      {pairs
        .filter(([, value]) => value !== undefined && value !== null && value !== false)
        .map(([name, value]) => (
          <div>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}
