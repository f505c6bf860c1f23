// Splines and survival curves, internal beside integrated.
import type { VNode } from 'preact';
import { MODEL_TRAITS, type Result } from '#protocol';
import { typeset, type Interval } from '../text/numbers.js';
import { basisOf, fitsOf, hasCompetingEvents, isRatioModel, wordsFor } from '../text/wording.js';
import { axisFor, type Axis } from './axis.js';
import { FootLabel, Ribbon, ValueAxis } from './curves.js';

type Point = Interval & { at: number; internal: Interval };

interface PanelProps {
  title: string;
  note?: string;
  foot: string;
  points: Point[];
  axis: Axis;
  both: boolean;
}

const limitsOf = (points: Point[]): number[] =>
  points.flatMap(({ lower, upper, internal }) => [lower, upper, internal.lower, internal.upper]);

function Panel({ title, note, foot, points, axis, both }: PanelProps): VNode {
  const across = axisFor(points.map(({ at }) => at));
  const placed = (pick: (point: Point) => Interval): (Interval & { x: number })[] =>
    points.map((point) => ({ ...pick(point), x: across.position(point.at) }));
  return (
    <figure class="course trace">
      <figcaption>
        <strong>{title}</strong> {note && <span class="note">{note}</span>}
      </figcaption>
      <svg role="img" aria-label={`${title}, by ${foot}`}>
        <ValueAxis axis={axis} />
        {both && <Ribbon axis={axis} points={placed(({ internal }) => internal)} kind="internal" />}
        <Ribbon axis={axis} points={placed((point) => point)} kind="integrated" />
        {across.ticks.map(({ value, label }) => (
          <FootLabel x={across.position(value)}>{label}</FootLabel>
        ))}
      </svg>
      <p class="centred" aria-hidden="true">
        {foot}
      </p>
    </figure>
  );
}

const bands = (result: Result): string =>
  fitsOf(result).differ
    ? `The solid line and coloured band are the integrated estimate and its 95% interval; the dashed line and grey band are from the ${basisOf(result)} rows alone.`
    : 'The band is the 95% interval.';

export function SplinePlots({ result }: { result: Result }): VNode {
  const { model, splines = [], coefficients } = result;
  const interacts = splines.some(({ term }) =>
    coefficients.some((one) => one.term.includes(':') && one.term.includes(term)),
  );
  return (
    <>
      <div class="side-by-side">
        {splines.map(({ variable, reference, points: own }) => {
          const points = own.map(({ value, ...point }) => ({ ...point, at: value }));
          const { name } = wordsFor(result, variable);
          const axis = axisFor(limitsOf(points), isRatioModel(model));
          return (
            <Panel
              title={name}
              note={`against ${typeset(String(reference))}`}
              foot={name}
              points={points}
              axis={axis}
              both={fitsOf(result).differ}
            />
          );
        })}
      </div>
      <p class="note closing">
        Each curve is the {MODEL_TRAITS[model].ratio?.toLowerCase() ?? 'difference in the outcome'} against a value near
        the median, over the middle 96% of the internal rows
        {interacts && ', with whatever it interacts with at its reference level or zero'}. {bands(result)}
      </p>
    </>
  );
}

const complement = ({ estimate, lower, upper }: Interval): Interval => ({
  estimate: 1 - estimate,
  lower: 1 - upper,
  upper: 1 - lower,
});

/** Where other events compete, one less the risk is not survival, so the risk itself is drawn. */
export function SurvivalPlots({ result }: { result: Result }): VNode | null {
  const isIncidence = hasCompetingEvents(result);
  const drawn = (risk: Interval): Interval => (isIncidence ? risk : complement(risk));
  const curves = (result.predictions ?? []).flatMap(({ name, curve }) => {
    const points = curve?.map((point) => ({ ...drawn(point), internal: drawn(point.internal), at: point.time }));
    return points ? [{ name, points }] : [];
  });
  if (curves.length === 0) return null;
  const axis = axisFor([isIncidence ? 0 : 1, ...curves.flatMap(({ points }) => limitsOf(points))]);
  return (
    <>
      <div class="side-by-side">
        {curves.map(({ name, points }) => (
          <Panel title={name} foot="time" points={points} axis={axis} both={fitsOf(result).differ} />
        ))}
      </div>
      <p class="note closing">
        Each curve is the {isIncidence ? 'cumulative incidence of the event' : 'probability of no event'}, joined
        between round times. {bands(result)}
      </p>
    </>
  );
}
