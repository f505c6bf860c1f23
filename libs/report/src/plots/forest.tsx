import type { VNode } from 'preact';
import { MODEL_TRAITS, type Coefficient, type Result } from '#protocol';
import { otherWeighting } from '../text/heterogeneity.js';
import { effectWriter, intervalText, journalP, typeset } from '../text/numbers.js';
import { intervalHeading, isEffect, isRatioModel, termName } from '../text/wording.js';
import type { Axis } from './axis.js';
import { AxisRow, IntervalMark, Key, PlotCell, type Series } from './marks.js';
import { panelsOf, type Plotted } from './panels.js';
import { byTerm, isPlotted } from './terms.js';

interface RowProps {
  coefficient: Plotted;
  axis: Axis;
  /** Each series that is drawn, and what it is called. */
  names: Map<Series, string>;
  asRatio: boolean;
}

const HEIGHTS = [['50%'], ['31%', '69%'], ['22%', '50%', '78%']];

function Row({ coefficient, axis, names, asRatio }: RowProps): VNode {
  const series = [...names.keys()];
  const fits = { internal: coefficient.internal, integrated: coefficient, other: coefficient.other ?? coefficient };
  const write = effectWriter(coefficient, asRatio);
  const lines = (text: (fit: Coefficient['internal']) => string): VNode[] =>
    series.map((name) => (
      <div class={name}>
        <span class="unseen">{names.get(name)?.toLowerCase()} </span>
        {typeset(text(fits[name]))}
      </div>
    ));
  const heights = HEIGHTS[series.length - 1];
  return (
    <tr>
      <th scope="row">{termName(coefficient)}</th>
      <PlotCell axis={axis}>
        {series.map((name, i) => (
          <IntervalMark axis={axis} series={name} interval={fits[name]} y={heights[i]} />
        ))}
      </PlotCell>
      <td class="number">{lines((fit) => intervalText(fit, write))}</td>
      <td class="number">{lines(({ p }) => journalP(p))}</td>
    </tr>
  );
}

function caption({ model, coefficients, splines }: Result, axes: number): string {
  const ratio = MODEL_TRAITS[model].ratio?.toLowerCase();
  const hasIntercept = !coefficients.every(isEffect);
  return [
    ratio ? `Each ${ratio} is` : 'Each estimate is',
    `for one unit of its term, or for a level against the reference${ratio ? ', on a logarithmic axis' : ''}.`,
    axes > 1 && 'Terms of very different size have separate axes: compare lengths only on one axis.',
    ratio && coefficients.some(({ term }) => term.includes(':')) && `An interaction is a ratio of ${ratio}s.`,
    splines && 'A spline is drawn as a curve below, since its columns mean nothing alone.',
    hasIntercept && 'The intercept is in the table of coefficients.',
    !hasIntercept &&
      MODEL_TRAITS[model].hasIntercept &&
      'With no intercept, the levels of the first factor are compared with nothing.',
  ]
    .filter(Boolean)
    .join(' ');
}

/** Internal beside integrated estimates. */
export function ForestPlot({ result }: { result: Result }): VNode {
  const asRatio = isRatioModel(result.model);
  const other = otherWeighting(result);
  const plotted = result.coefficients.map((coefficient, j) => ({ ...coefficient, other: other?.coefficients[j] }));
  const panels = panelsOf(
    byTerm(result, plotted).filter(([first]) => isPlotted(result, first)),
    asRatio,
  );
  const names = new Map<Series, string>([['internal', 'Internal']]);
  if (result.studies.length > 0) names.set('integrated', other ? `Integrated, ${result.weighting}` : 'Integrated');
  if (other) names.set('other', `If ${other.name}`);
  return (
    <figure>
      <table class="chart forest">
        <thead>
          <tr>
            <th scope="col">Term</th>
            <th scope="col" class="plot">
              {[...names].map(([series, name]) => [<Key series={series}>{name}</Key>, ' '])}
            </th>
            <th scope="col" class="number">
              {intervalHeading(result.model)}
            </th>
            <th scope="col" class="number">
              p
            </th>
          </tr>
        </thead>
        {panels.map(({ coefficients, axis }) => (
          <tbody>
            {coefficients.map((coefficient) => (
              <Row coefficient={coefficient} axis={axis} names={names} asRatio={asRatio} />
            ))}
            <AxisRow axis={axis} after={2} />
          </tbody>
        ))}
      </table>
      <figcaption>{caption(result, new Set(panels.map(({ axis }) => axis)).size)}</figcaption>
    </figure>
  );
}
