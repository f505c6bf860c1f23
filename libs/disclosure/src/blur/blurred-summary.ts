import { summarizeRows, type SiteRows } from '#analysis';
import { evaluateColumn, parseExpression } from '#formula';
import { MODEL_TRAITS, withNotes, type Description, type Summary } from '#protocol';
import type { Exposure } from '../exposure.js';
import type { Policy } from '../policy.js';
import { fewValuesOf } from '../tally.js';
import { Draws, keyedHash } from './draws.js';
import { conditionalErrors } from './errors.js';
import { crossedInformation } from './information.js';
import { roundSummary, toFive } from './rounding.js';
import { digestOfValues } from './row-order.js';
import { drawBlur, drawCrossings } from './weights.js';

/** A mean that the other figures fix to less than this share of its error cannot move by itself, and stay possible. */
const LEAST_FREEDOM = 0.3;

/**
 * A measurement's own shift, in its standard deviations. Each question has its own weights, so the average of many
 * loses their noise. This draw follows from the values alone, and stays in any average.
 */
type OwnShift = (values: Float64Array) => number;

function withShiftedMeans(summary: Summary, { means }: SiteRows, shiftOf: OwnShift, size: number): Summary {
  const estimates = [...summary.estimates];
  const covariance = summary.covariance.map((row) => [...row]);
  const errors = conditionalErrors(covariance);
  means.forEach(({ values }, index) => {
    const j = estimates.length - means.length + index;
    const error = Math.sqrt(covariance[j][j]);
    if (errors[j] < LEAST_FREEDOM * error || fewValuesOf(values)) return;
    const sd = error * Math.sqrt(summary.n);
    estimates[j] += shiftOf(values) * sd;
    covariance[j][j] += (size * sd) ** 2;
  });
  return { ...summary, estimates, covariance };
}

function blurredTable({ events, variables }: Description, site: SiteRows, shiftOf: OwnShift): Description {
  const { outcome, blur, frame, asked } = site;
  const counts = outcome.kind === 'value' ? outcome.values : outcome.status;
  const total = blur?.weights.reduce((sum, weight, row) => sum + weight * counts[row], 0) ?? 0;
  const most = MODEL_TRAITS[asked.model].outcome === 'count' ? Infinity : toFive(frame.n);
  return {
    ...(events !== undefined && { events: Math.max(5, Math.min(toFive(total), most)) }),
    variables: variables.map((variable, index) => {
      const column = evaluateColumn(parseExpression(asked.describe?.[index] as string), frame);
      const { mean, sd = 0 } = variable;
      if (mean === undefined || column.type === 'factor') return variable;
      return { ...variable, mean: mean + shiftOf(column.values) * sd };
    }),
  };
}

export interface BlurKeys {
  secret: Uint8Array;
  /** It follows from the secret, the question and its rows, and fixes the weights. */
  key: Uint8Array;
}

/** The rows are in the order that `rowOrder` gives. */
export function blurredSummary(rows: SiteRows, exposure: Exposure, policy: Policy, { secret, key }: BlurKeys): Summary {
  const site = { ...rows, blur: drawBlur(exposure, policy, new Draws(key)) };
  const size = Math.sqrt(policy.blur) / exposure.people.count;
  const shiftOf: OwnShift = (values) =>
    size * new Draws(keyedHash(secret, { values: digestOfValues(values), blur: policy.blur })).normal();
  const summary = withShiftedMeans(summarizeRows(site, 0), site, shiftOf, size);
  if (summary.information) {
    // Noise that stayed the same from one b to the next could be solved for.
    const draws = new Draws(keyedHash(key, { at: site.question.at }));
    const crossings = drawCrossings(exposure, policy, draws);
    for (const crossing of crossings) crossing[2] = draws.normal();
    summary.information = crossedInformation(summary.information, site, crossings);
  }
  const description = summary.description && blurredTable(summary.description, site, shiftOf);
  const added = site.blur.largestVariance + policy.blur / exposure.people.count;
  // Up to a power of two, since it follows from the size of the smallest cell.
  const blurShare = 2 ** Math.ceil(Math.log2(added / (1 + added)));
  return roundSummary(withNotes(summary, { description, blur: policy.blur, blurShare }));
}
