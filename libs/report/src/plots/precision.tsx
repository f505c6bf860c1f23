import type { VNode } from 'preact';
import type { Result } from '#protocol';
import { count, fixed } from '../text/numbers.js';
import { basisOf, efficiencyNote } from '../text/wording.js';
import { axisFor } from './axis.js';
import { Chart } from './chart.js';
import { percent, PlotCell } from './marks.js';

/** How much of each internal interval is left after the update. */
export function PrecisionPlot({ result }: { result: Result }): VNode {
  const { coefficients, n, consortium } = result;
  const basis = basisOf(result);
  const widths = coefficients.map(({ se, internal }) => (100 * se) / internal.se);
  const axis = axisFor([0, 100, ...widths]);
  // More rows at the same sites would not make up for more sites, so a consortium has no such figure.
  const equivalent = ` The internal study has ${count(n)} rows; alone, it would need about the equivalent rows to be as precise.`;
  const start = axis.position(0);
  const rows = coefficients.map(({ term, label, relativeEfficiency }, j) => (
    <tr>
      <th scope="row">{label ?? term}</th>
      <PlotCell axis={axis} reference={100}>
        <rect
          class="bar"
          x={percent(start)}
          width={percent(axis.position(widths[j]) - start)}
          y="50%"
          height="10"
          transform="translate(0 -5)"
        />
      </PlotCell>
      <td class="number">{fixed(widths[j], 0)}%</td>
      <td class="number">{fixed(relativeEfficiency, 2)}</td>
      {!consortium && <td class="number">{count(n * relativeEfficiency)}</td>}
    </tr>
  ));
  return (
    <Chart
      kind="precision"
      names={['Term']}
      plot={`Interval width, % of ${basis}`}
      numbers={['Width', 'Efficiency', ...(consortium ? [] : ['Equivalent rows'])]}
      axis={axis}
      rows={rows}
      caption={`A shorter bar is a greater gain. ${efficiencyNote(result)}${consortium ? '' : equivalent}`}
    />
  );
}
