// Rows of intervals, each with its numbers beside it. Every forest plot is one of these.
import type { VNode } from 'preact';
import { intervalText, journalP, typeset } from '../text/numbers.js';
import type { Fits, Series } from '../text/tables.js';
import type { Axis } from './axis.js';
import { AxisRow, IntervalMark, Key, PlotCell } from './marks.js';

export interface ForestRow {
  name: string;
  fits: Fits;
  write(value: number): string;
  isTotal?: boolean;
}

interface TableProps {
  /** The headings of the names and of the numbers. */
  title: string;
  heading: string;
  /** Each series that is drawn, and what it is called. */
  names: Map<Series, string>;
  panels: { axis: Axis; rows: ForestRow[] }[];
  withP: boolean;
}

const HEIGHTS = [['50%'], ['31%', '69%'], ['22%', '50%', '78%']];

function Row({ row, axis, names, withP }: { row: ForestRow; axis: Axis } & Pick<TableProps, 'names' | 'withP'>): VNode {
  const drawn = [...names].flatMap(([series, name]) => {
    const fit = row.fits[series];
    return fit ? [{ series, name, fit }] : [];
  });
  const lines = (text: (fit: (typeof drawn)[number]['fit']) => string): VNode[] =>
    drawn.map(({ series, name, fit }) => (
      <div class={series}>
        <span class="unseen">{name.toLowerCase()} </span>
        {typeset(text(fit))}
      </div>
    ));
  return (
    <tr class={row.isTotal ? 'total' : undefined}>
      <th scope="row">{row.name}</th>
      <PlotCell axis={axis}>
        {drawn.map(({ series, fit }, i) => (
          <IntervalMark axis={axis} series={series} interval={fit} y={HEIGHTS[drawn.length - 1][i]} />
        ))}
      </PlotCell>
      <td class="number">{lines((fit) => intervalText(fit, row.write))}</td>
      {withP && <td class="number">{lines(({ p }) => (p === undefined ? '–' : journalP(p)))}</td>}
    </tr>
  );
}

export function ForestTable({ title, heading, names, panels, withP }: TableProps): VNode {
  return (
    <table class="chart forest">
      <thead>
        <tr>
          <th scope="col">{title}</th>
          <th scope="col" class="plot">
            {[...names].map(([series, name]) => [<Key series={series}>{name}</Key>, ' '])}
          </th>
          {[heading, ...(withP ? ['p'] : [])].map((text) => (
            <th scope="col" class="number">
              {text}
            </th>
          ))}
        </tr>
      </thead>
      {panels.map(({ rows, axis }) => (
        <tbody>
          {rows.map((row) => (
            <Row {...{ row, axis, names, withP }} />
          ))}
          <AxisRow axis={axis} after={withP ? 2 : 1} />
        </tbody>
      ))}
    </table>
  );
}
