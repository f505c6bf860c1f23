// Plots of curves. The curves stretch with the page in a nested viewBox, while text and marks keep their size.
import type { ComponentChildren, VNode } from 'preact';
import type { Interval } from '../text/numbers.js';
import type { Axis } from './axis.js';
import { percent } from './marks.js';

/** An estimate and its interval at `x`, which runs from 0 to 100 across the plot. */
export type CurvePoint = Interval & { x: number };

export const heightOn = (axis: Axis, value: number): number => 100 - axis.position(value);

/** The horizontal rules and their labels. */
export function ValueAxis({ axis }: { axis: Axis }): VNode {
  return (
    <>
      {axis.ticks.map(({ value, label }) => {
        const y = percent(heightOn(axis, value));
        return (
          <g class="tick">
            <line class={value === 0 ? 'reference' : 'grid'} x1="0" x2="100%" y1={y} y2={y} />
            <text x="-6" y={y}>
              {label}
            </text>
          </g>
        );
      })}
    </>
  );
}

/** A label under the plot. */
export function FootLabel({ x, children }: { x: number; children: ComponentChildren }): VNode {
  return (
    <g class="foot">
      <text x={percent(x)} y="100%" dy="1.3em">
        {children}
      </text>
    </g>
  );
}

/** A line through the estimates, in a band from the lower to the upper limits. */
export function Ribbon({ axis, points, kind }: { axis: Axis; points: CurvePoint[]; kind: string }): VNode {
  const along = (limit: keyof Interval, among = points): string =>
    among.map((point) => `${point.x.toFixed(2)},${heightOn(axis, point[limit]).toFixed(2)}`).join(' ');
  return (
    <svg class={`ribbon ${kind}`} viewBox="0 0 100 100" preserveAspectRatio="none">
      <polygon points={`${along('upper')} ${along('lower', points.toReversed())}`} />
      <polyline points={along('estimate')} />
    </svg>
  );
}
