import type { VNode } from 'preact';
import { MODEL_TRAITS, type Coefficient, type Heterogeneity, type Result } from '#protocol';
import { howMuchPopulationsDiffer, roughly, WEIGHTINGS_NOTE } from '../text/heterogeneity.js';
import { effectWriter, intervalText, storedInterval, typeset } from '../text/numbers.js';
import { inWords, isRatioModel, termName } from '../text/wording.js';
import { axisFor } from './axis.js';
import { FootLabel, heightOn, Ribbon, ValueAxis } from './curves.js';
import { percent } from './marks.js';
import { isPlotted } from './terms.js';

/** The ends, ν = ∞ and ν = 0, stand this far beyond the logarithmic axis between them. */
const END = 7;

/** Where each ν lies, from the largest on the left. */
function sizeAxis({ trace }: Heterogeneity): { place(size: number | null): number; ticks: number[] } {
  const powers = trace.flatMap(({ size }) => (size ? Math.log10(size) : []));
  const most = powers[0];
  const least = powers[powers.length - 1];
  const place = (size: number | null): number => {
    if (!size) return size === null ? 0 : 100;
    return END + (100 - 2 * END) * Math.min(Math.max((most - Math.log10(size)) / (most - least), 0), 1);
  };
  const first = Math.floor(least + 1e-9) + 1;
  const step = most - least > 7 ? 3 : 2;
  return { place, ticks: Array.from({ length: Math.ceil((most - first) / step) }, (_, k) => 10 ** (first + step * k)) };
}

/** With no internal fit to end in, the intervals widen without limit, so the plot stops a little past the plausible range. */
function cutShort(heterogeneity: Heterogeneity): Heterogeneity {
  const { trace, tippingPoints, lower } = heterogeneity;
  const kept = trace.filter(({ size }, i) => i < 3 || (size ?? Infinity) >= lower / 10);
  const least = kept[kept.length - 1].size ?? 0;
  return { ...heterogeneity, trace: kept, tippingPoints: tippingPoints.filter(({ size }) => size >= least) };
}

interface PanelProps {
  coefficient: Coefficient;
  index: number;
  heterogeneity: Heterogeneity;
  asRatio: boolean;
  /** What the right end of the plot stands for. */
  end: string;
}

function Panel({ coefficient, index, heterogeneity, asRatio, end }: PanelProps): VNode {
  const { place, ticks } = sizeAxis(heterogeneity);
  const points = heterogeneity.trace.map(({ size, coefficients: { [index]: own } }) => ({
    x: place(size),
    ...storedInterval(own),
  }));
  const axis = axisFor([0, ...points.flatMap(({ lower, upper }) => [lower, upper])], asRatio);
  const tipping = heterogeneity.tippingPoints.filter(({ term }) => term === coefficient.term).map(({ size }) => size);
  const verdict = tipping.length > 0 ? `changes at ν ≈ ${inWords(tipping.map(roughly))}` : 'same conclusion throughout';
  const [alike, alone] = [points[0], points[points.length - 1]].map((point) =>
    typeset(intervalText(point, effectWriter(coefficient, asRatio))),
  );
  const [from, to] = [place(heterogeneity.upper), place(heterogeneity.lower)];
  return (
    <figure class="course trace">
      <figcaption>
        <strong>{termName(coefficient)}</strong> <span class={tipping.length > 0 ? 'alert' : 'note'}>{verdict}</span>
      </figcaption>
      <svg role="img" aria-label={`From ${alike} with all populations alike to ${alone} with ${end}`}>
        <rect class="plausible" x={percent(from)} width={percent(to - from)} height="100%" />
        <ValueAxis axis={axis} />
        <Ribbon axis={axis} points={points} kind="integrated" />
        {tipping.map((size) => (
          <g class="tipping">
            <line x1={percent(place(size))} x2={percent(place(size))} y1="0" y2="100%" />
            <circle cx={percent(place(size))} cy={percent(heightOn(axis, 0))} r="3.5" />
          </g>
        ))}
        {ticks.map((size) => (
          <FootLabel x={place(size)}>{size < 1e6 ? roughly(size) : `${roughly(size / 1e6)} million`}</FootLabel>
        ))}
      </svg>
      <p aria-hidden="true">
        <span>all populations alike</span>
        <span>{end}</span>
      </p>
    </figure>
  );
}

/** Each estimate and its interval, as the populations are allowed to differ more and more. */
export function TracePlot({ result }: { result: Result }): VNode | null {
  const { coefficients, model } = result;
  if (!result.heterogeneity) return null;
  const heterogeneity = result.consortium ? cutShort(result.heterogeneity) : result.heterogeneity;
  const end = result.consortium ? 'sites far apart' : 'internal rows alone';
  return (
    <>
      <p class="lead">
        {howMuchPopulationsDiffer(heterogeneity)} {WEIGHTINGS_NOTE}
      </p>
      <div class="side-by-side">
        {coefficients.map(
          (coefficient, index) =>
            isPlotted(result, coefficient) && (
              <Panel {...{ coefficient, index, heterogeneity, end }} asRatio={isRatioModel(model)} />
            ),
        )}
      </div>
      <p class="note closing">
        Each curve is the {MODEL_TRAITS[model].ratio?.toLowerCase() ?? 'estimate'}
        {result.consortium && ' of the average site'}, with its 95% interval, if the populations differed as much as
        random samples of ν patients would; ν is along the foot. The grey band is the plausible range of ν, over which
        the random estimate averages. A dashed line marks where the interval’s limit crosses{' '}
        {isRatioModel(model) ? 1 : 0}, so that the term gains or loses significance at the 5% level.
      </p>
    </>
  );
}
