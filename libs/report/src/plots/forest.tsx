import type { VNode } from 'preact';
import { MODEL_TRAITS, type Result } from '#protocol';
import { effectWriter } from '../text/numbers.js';
import { shownFits } from '../text/tables.js';
import { intervalHeading, isEffect, isRatioModel, termName } from '../text/wording.js';
import { ForestTable } from './forest-table.js';
import { panelsOf } from './panels.js';
import { byTerm, isPlotted, isSplineColumn } from './terms.js';

function caption({ model, coefficients, splines, consortium, weighting }: Result, axes: number): string {
  const ratio = MODEL_TRAITS[model].ratio?.toLowerCase();
  const hasIntercept = !coefficients.every(isEffect);
  return [
    ratio ? `Each ${ratio} is` : 'Each estimate is',
    `for one unit of its term, or for a level against the reference${ratio ? ', on a logarithmic axis' : ''}.`,
    axes > 1 && 'Terms of very different size have separate axes: compare lengths only on one axis.',
    ratio && coefficients.some(({ term }) => term.includes(':')) && `An interaction is a ratio of ${ratio}s.`,
    (splines ?? coefficients.some(isSplineColumn)) &&
      `A spline’s columns mean nothing alone: see ${splines ? 'its curve, and ' : ''}the test of the whole term.`,
    hasIntercept && 'The intercept is in the table of coefficients.',
    consortium &&
      weighting === 'random' &&
      'The estimates are for the average site. The interval for a new site adds how much sites differ.',
    !hasIntercept &&
      !consortium &&
      MODEL_TRAITS[model].hasIntercept &&
      'With no intercept, the levels of the first factor are compared with nothing.',
  ]
    .filter(Boolean)
    .join(' ');
}

/** Internal beside integrated estimates. */
export function ForestPlot({ result }: { result: Result }): VNode {
  const asRatio = isRatioModel(result.model);
  const { names, of } = shownFits(result);
  const plotted = result.coefficients.map((coefficient, j) => ({ ...coefficient, fits: of(j) }));
  const terms = byTerm(result, plotted).filter(([first]) => isPlotted(result, first));
  const panels = panelsOf(terms, asRatio).map(({ coefficients, axis }) => ({
    axis,
    rows: coefficients.map((one) => ({ name: termName(one), fits: one.fits, write: effectWriter(one, asRatio) })),
  }));
  return (
    <figure>
      <ForestTable title="Term" heading={intervalHeading(result.model)} names={names} panels={panels} withP />
      <figcaption>{caption(result, new Set(panels.map(({ axis }) => axis)).size)}</figcaption>
    </figure>
  );
}
