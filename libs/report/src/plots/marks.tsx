// A plot is a table with one small SVG in each row. Positions across are percentages, so a plot fits any width, long
// names wrap, and a printed page can break between rows. The numbers stand beside it, so screen readers skip the SVG.
import type { ComponentChildren, VNode } from 'preact';
import type { Interval } from '../text/numbers.js';
import type { Series } from '../text/tables.js';
import type { Axis } from './axis.js';

export const percent = (position: number): string => `${Number(position.toFixed(2))}%`;

interface OnAxis {
  axis: Axis;
}

interface PlotCellProps extends OnAxis {
  /** Where the solid line stands. */
  reference?: number;
  /** Shades this far to each side of zero. */
  band?: number;
  children?: ComponentChildren;
}

export function PlotCell({ axis, reference = 0, band, children }: PlotCellProps): VNode {
  const rule = (value: number, kind: string): VNode => {
    const x = percent(axis.position(value));
    return <line class={kind} x1={x} x2={x} y1="0" y2="100%" />;
  };
  return (
    <td class="plot">
      <svg aria-hidden="true">
        {band !== undefined && (
          <rect
            class="band"
            x={percent(axis.position(-band))}
            width={percent(axis.position(band) - axis.position(-band))}
            height="100%"
          />
        )}
        {axis.ticks.map(({ value }) => rule(value, 'grid'))}
        {rule(reference, 'reference')}
        {children}
      </svg>
    </td>
  );
}

/** The last row of a plot. `before` and `after` count the columns on each side of it. */
export function AxisRow({ axis, before = 1, after }: OnAxis & { before?: number; after: number }): VNode {
  return (
    <tr class="axis" aria-hidden="true">
      <td colSpan={before} />
      <td class="plot">
        <svg>
          <line x1="0" x2="100%" y1="0" y2="0" />
          {axis.ticks.map(({ value, label }) => {
            const x = percent(axis.position(value));
            return (
              <g class="tick">
                <line x1={x} x2={x} y1="0" y2="4" />
                <text x={x} y="16">
                  {label}
                </text>
              </g>
            );
          })}
        </svg>
      </td>
      <td colSpan={after} />
    </tr>
  );
}

/** The series differ in shape as well as colour, for print. */
function Point({ series, x, y }: { series: Series; x: string; y: string }): VNode {
  if (series === 'internal') return <circle cx={x} cy={y} r="3.5" />;
  const side = series === 'integrated' ? 8 : 6;
  return <rect x={x} y={y} width={side} height={side} transform={`translate(${-side / 2} ${-side / 2})`} />;
}

const isOnAxis = (position: number): boolean => position >= 0 && position <= 100;

/** Says that something lies past an end of the axis. */
function Arrow({ position, y, kind }: { position: number; y: string; kind?: string }): VNode {
  return (
    <svg x={position < 0 ? '0%' : '100%'} y={y}>
      <path class={kind} d={position < 0 ? 'M0 0l9 -5v10z' : 'M0 0l-9 -5v10z'} />
    </svg>
  );
}

export function IntervalMark(props: OnAxis & { series: Series; interval: Interval; y: string }): VNode {
  const { axis, series, interval, y } = props;
  const [lower, estimate, upper] = [interval.lower, interval.estimate, interval.upper].map(axis.position);
  const cut = (position: number): string => percent(Math.min(Math.max(position, 0), 100));
  return (
    <g class={`mark ${series}`}>
      <line x1={cut(lower)} x2={cut(upper)} y1={y} y2={y} />
      {[lower, upper].map((position) => !isOnAxis(position) && <Arrow position={position} y={y} />)}
      {isOnAxis(estimate) && <Point series={series} x={percent(estimate)} y={y} />}
    </g>
  );
}

export function Key({ series, children }: { series: Series; children: ComponentChildren }): VNode {
  return (
    <span class="key">
      <svg aria-hidden="true" class={`mark ${series}`}>
        <line x1="0" x2="100%" y1="50%" y2="50%" />
        <Point series={series} x="50%" y="50%" />
      </svg>
      {children}
    </span>
  );
}

/** One value. Past the end of the axis it is an arrow at that end. */
export function Dot({ axis, value, tone }: OnAxis & { value: number; tone?: 'faint' | 'alert' }): VNode {
  const position = axis.position(value);
  const kind = tone ? `dot ${tone}` : 'dot';
  if (!isOnAxis(position)) return <Arrow position={position} y="50%" kind={kind} />;
  return <circle class={kind} cx={percent(position)} cy="50%" r="3.5" />;
}
