import type { VNode } from 'preact';
import { effectWriter, intervalText, typeset, type Interval } from '../text/numbers.js';
import { axisFor } from './axis.js';
import { heightOn, ValueAxis } from './curves.js';
import { percent } from './marks.js';

export interface CoursePoint extends Interval {
  se: number;
  /** When, in words. */
  when: string;
  /** No input had changed, so the run shares the previous result. */
  unchanged: boolean;
}

interface CourseProps {
  term: string;
  /** Oldest first, on the link scale. */
  points: CoursePoint[];
  asRatio: boolean;
}

/** One estimate over a series of runs, which stand at equal steps. */
export function CoursePlot({ term, points, asRatio }: CourseProps): VNode {
  const [first, last] = [points[0], points[points.length - 1]];
  const limits = points.flatMap(({ lower, upper }) => [lower, upper]);
  const axis = axisFor(limits, asRatio);
  const x = (i: number): string => percent((100 * (i + 0.5)) / points.length);
  const y = (value: number): string => percent(heightOn(axis, value));
  const text = (point: CoursePoint): string => typeset(intervalText(point, effectWriter(last, asRatio)));
  return (
    <figure class="course">
      <figcaption>
        <strong>{term}</strong> <span class="number">{text(last)}</span>
      </figcaption>
      <svg role="img" aria-label={`From ${text(first)} on ${first.when} to ${text(last)} on ${last.when}`}>
        <ValueAxis axis={axis} />
        {points.slice(1).map(({ estimate }, i) => (
          <line class="trend" x1={x(i)} x2={x(i + 1)} y1={y(points[i].estimate)} y2={y(estimate)} />
        ))}
        {points.map((point, i) => (
          <g class={`mark ${point.unchanged ? 'unchanged' : 'integrated'}`}>
            <title>{`${point.when}: ${text(point)}`}</title>
            <line x1={x(i)} x2={x(i)} y1={y(point.lower)} y2={y(point.upper)} />
            <circle cx={x(i)} cy={y(point.estimate)} r={points.length > 30 ? 1.5 : 3.5} />
          </g>
        ))}
      </svg>
      <p aria-hidden="true">
        <span>{first.when}</span>
        {points.length > 1 && <span>{last.when}</span>}
      </p>
    </figure>
  );
}
