import type { VNode } from 'preact';
import type { Figure, Result, StudyResult } from '#protocol';
import { fixed, rounded, typeset, Z_95 } from '../text/numbers.js';
import { axisFor, type Axis } from './axis.js';
import { Chart } from './chart.js';
import { Dot, PlotCell } from './marks.js';

/** One wild figure must not squeeze the rest into the middle. */
const REACH = { least: 3, most: 6 };

/** One axis for all studies, in standard errors. */
export function gapAxis({ studies }: Result): Axis {
  const farthest = studies
    .flatMap(({ figures }) => figures)
    .reduce((most, { z = 0 }) => Math.max(most, Math.abs(z)), 0);
  const reach = Math.min(Math.max(farthest, REACH.least), REACH.most);
  return axisFor([-reach, reach]);
}

/** How far each figure lies from the internal prediction. */
export function GapCell({ axis, figures }: { axis: Axis; figures: Figure[] }): VNode {
  const toneOf = (used: boolean, z: number): 'faint' | 'alert' | undefined =>
    !used ? 'faint' : Math.abs(z) > Z_95 ? 'alert' : undefined;
  return (
    <PlotCell axis={axis} band={Z_95}>
      {figures.map(({ z, used }) => z !== undefined && <Dot axis={axis} value={z} tone={toneOf(used, z)} />)}
    </PlotCell>
  );
}

interface RowProps {
  axis: Axis;
  figure: Figure;
  model?: number;
  isUpdated: boolean;
}

function Row({ axis, figure, model, isUpdated }: RowProps): VNode {
  const { kind, label, reported, predicted, updated, z, used } = figure;
  const write = (value: number): string => typeset(rounded(value, reported.se, 2));
  const withError = ({ estimate, se }: Figure['reported']): string =>
    `${write(estimate)} (${reported.se === 0 ? 'exact' : write(se)})`;
  const note = kind === 'coefficient' ? model !== undefined && `model ${model}` : kind;
  return (
    <tr>
      <th scope="row">
        {label} {note && <small>{note}</small>} {!used && !isUpdated && <small>left out</small>}
      </th>
      <GapCell axis={axis} figures={[figure]} />
      <td class="number">{z === undefined ? '–' : typeset(fixed(z, 2))}</td>
      <td class="number">{withError(reported)}</td>
      <td class="number">{write(predicted)}</td>
      {isUpdated && <td class="number">{used && updated ? withError(updated) : 'left out'}</td>}
    </tr>
  );
}

/** One study's figures against the internal prediction. */
export function GapPlot({ axis, study }: { axis: Axis; study: StudyResult }): VNode {
  const formulas = [...new Set(study.figures.flatMap(({ formula }) => formula ?? []))];
  const isUpdated = study.figures.some(({ updated }) => updated);
  const numberOf = (formula = ''): number | undefined =>
    formulas.length > 1 ? formulas.indexOf(formula) + 1 : undefined;
  return (
    <div class="study">
      <h3>{study.name}</h3>
      {formulas.map((formula) => (
        <p class="note">
          Model{formulas.length > 1 && ` ${numberOf(formula)}`}: <code>{formula}</code>
        </p>
      ))}
      <Chart
        kind="gaps"
        names={['Figure']}
        plot="Gap, in standard errors"
        numbers={['Gap', 'Reported (SE)', 'Predicted', ...(isUpdated ? ['Updated (SE)'] : [])]}
        axis={axis}
        rows={study.figures.map((figure) => (
          <Row axis={axis} figure={figure} model={numberOf(figure.formula)} isUpdated={isUpdated} />
        ))}
      />
    </div>
  );
}
