import type { VNode } from 'preact';
import type { Result } from '#protocol';
import { effectWriter, fixed, intervalText, storedInterval, typeset } from '../text/numbers.js';
import { intervalHeading, isRatioModel, termName } from '../text/wording.js';
import { axisFor } from './axis.js';
import { Chart } from './chart.js';
import { Dot, PlotCell } from './marks.js';
import { isPlotted } from './terms.js';

/** With more studies than this, a term has one row, which names the study that matters most. */
const MOST_LISTED = 3;

/** The integrated estimates with each study left out in turn. */
export function LeaveOneOutPlot({ result }: { result: Result }): VNode {
  const { coefficients, model } = result;
  // Without the only complete site there is no estimate.
  const studies = result.studies.filter(({ leaveOneOut }) => leaveOneOut.length > 0);
  const listsAll = studies.length <= MOST_LISTED;
  const terms = coefficients
    .map((coefficient, j) => ({
      coefficient,
      fits: studies.map(({ name, leaveOneOut }) => ({
        name,
        interval: storedInterval(leaveOneOut[j]),
        shift: (leaveOneOut[j].estimate - coefficient.estimate) / coefficient.se,
      })),
    }))
    .filter(({ coefficient }) => isPlotted(result, coefficient));
  const reach = terms.flatMap(({ fits }) => fits).reduce((most, { shift }) => Math.max(most, Math.abs(shift)), 1);
  const axis = axisFor([-reach, reach]);

  const rows = terms.flatMap(({ coefficient, fits }) => {
    const write = effectWriter(coefficient, isRatioModel(model));
    const named = listsAll ? fits : [fits.reduce((a, b) => (Math.abs(b.shift) > Math.abs(a.shift) ? b : a))];
    const others = fits.filter((fit) => !named.includes(fit));
    return named.map(({ name, interval, shift }, i) => (
      <tr class={i > 0 ? 'continued' : undefined}>
        <th scope="row">{i > 0 ? <span class="unseen">{termName(coefficient)}</span> : termName(coefficient)}</th>
        <td>{name}</td>
        <PlotCell axis={axis}>
          {others.map((other) => (
            <Dot axis={axis} value={other.shift} tone="faint" />
          ))}
          <Dot axis={axis} value={shift} />
        </PlotCell>
        <td class="number">{typeset(fixed(shift, 2))}</td>
        <td class="number">{typeset(intervalText(interval, write))}</td>
      </tr>
    ));
  });
  return (
    <Chart
      kind="leave-one-out"
      names={['Term', 'Without']}
      plot="Shift, in standard errors"
      numbers={['Shift', intervalHeading(model)]}
      axis={axis}
      rows={rows}
      group={listsAll ? studies.length : 1}
      caption={`The shift is how far the estimate moves without that study, in its own standard errors.${listsAll ? '' : ' Each row names the study that moves it most; the grey dots are the others.'}`}
    />
  );
}
