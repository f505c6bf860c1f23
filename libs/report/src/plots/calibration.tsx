// What `tributary evaluate` found: its measures, and what was observed against what each model predicted.
import type { VNode } from 'preact';
import type { CalibrationGroup, Evaluation } from '#protocol';
import { calibrationCells, evaluatedRows, measureCells, MEASURES_NOTE, occasionText } from '../text/evaluation.js';
import { CellTable } from '../views/table.js';
import { axisFor, type Axis } from './axis.js';
import { FootLabel, heightOn, ValueAxis } from './curves.js';
import { percent } from './marks.js';

interface PanelProps {
  title: string;
  series: 'internal' | 'integrated';
  groups: CalibrationGroup[];
  axis: Axis;
}

function Panel({ title, series, groups, axis }: PanelProps): VNode {
  const height = (value: number): string => percent(heightOn(axis, value));
  return (
    <figure class="course trace calibration">
      <figcaption>
        <strong>{title}</strong> <span class="note">observed</span>
      </figcaption>
      <svg role="img" aria-label={`${title}: observed against predicted`}>
        <ValueAxis axis={axis} />
        <line class="reference" x1="0" y1="100%" x2="100%" y2="0" />
        {groups.map(({ expected, estimate, lower, upper }) => {
          const x = percent(axis.position(expected));
          return (
            <g class={`mark ${series}`}>
              <line x1={x} x2={x} y1={height(lower)} y2={height(upper)} />
              <circle cx={x} cy={height(estimate)} r="3" />
            </g>
          );
        })}
        {axis.ticks.map(({ value, label }) => (
          <FootLabel x={axis.position(value)}>{label}</FootLabel>
        ))}
      </svg>
      <p class="centred" aria-hidden="true">
        predicted
      </p>
    </figure>
  );
}

function Calibration({ own }: { own: Evaluation['calibration'][number] }): VNode | null {
  const all = [...own.groups, ...own.internal.groups];
  if (all.length === 0) return null;
  const axis = axisFor(all.flatMap(({ expected, lower, upper }) => [expected, lower, upper]));
  const title = `Calibration${occasionText(own)}`;
  return (
    <section>
      <h2>{title}</h2>
      <div class="side-by-side">
        <Panel title="Internal" series="internal" groups={own.internal.groups} axis={axis} />
        <Panel title="Integrated" series="integrated" groups={own.groups} axis={axis} />
      </div>
      <p class="note">
        Each point is a group of patients with like predictions, with its 95% interval. A calibrated model's points lie
        along the diagonal.
      </p>
      <CellTable label={title} cells={calibrationCells(own)} />
    </section>
  );
}

export function EvaluationView({ evaluation }: { evaluation: Evaluation }): VNode {
  const { formula, calibration, warnings } = evaluation;
  return (
    <div class="result">
      <section>
        <h2>Performance</h2>
        <p>
          <code>{formula}</code>, on {evaluatedRows(evaluation)}.
        </p>
        {warnings.map(({ message }) => (
          <p>
            <strong>Warning.</strong> {message}
          </p>
        ))}
        <CellTable label="Performance" cells={measureCells(evaluation)} />
        <p class="note">{MEASURES_NOTE}</p>
      </section>
      {calibration.map((own) => (
        <Calibration own={own} />
      ))}
    </div>
  );
}
