import type { ComponentChildren, VNode } from 'preact';
import type { Axis } from './axis.js';
import { AxisRow } from './marks.js';
import { inRuns } from './panels.js';

/** The axis is repeated after this many rows, so that it is on every printed page. */
const MOST_ROWS = 18;

interface ChartProps {
  kind: string;
  /** The headings of the text columns, of the plot, and of the numbers after it. */
  names: string[];
  plot: string;
  numbers: string[];
  axis: Axis;
  rows: VNode[];
  /** How many rows belong together. */
  group?: number;
  caption?: ComponentChildren;
}

/** Rows that share one axis. */
export function Chart({ kind, names, plot, numbers, axis, rows, group = 1, caption }: ChartProps): VNode {
  const groups = inRuns(rows, group);
  const heading = (title: string, align?: string): VNode => (
    <th scope="col" class={align}>
      {title}
    </th>
  );
  return (
    <figure>
      <table class={`chart ${kind}`}>
        <thead>
          <tr>
            {names.map((title) => heading(title))}
            {heading(plot, 'plot')}
            {numbers.map((title) => heading(title, 'number'))}
          </tr>
        </thead>
        {inRuns(groups, Math.floor(MOST_ROWS / group)).map((run) => (
          <tbody>
            {run.flat()}
            <AxisRow axis={axis} before={names.length} after={numbers.length} />
          </tbody>
        ))}
      </table>
      {caption && <figcaption>{caption}</figcaption>}
    </figure>
  );
}
