// In a later round the asker chooses the coefficients b, and with them how much each row counts.
import { expansionResiduals, type SiteRows } from '#analysis';
import { MODEL_TRAITS } from '#protocol';
import type { Exposure } from './exposure.js';
import { checkLeverage } from './leverage.js';
import type { Policy } from './policy.js';

/**
 * How far a real model's linear predictor spreads: its standard deviation, and its farthest row. Within this, a row
 * stands out only for its own outcome, as the one event of a level does, and as it did in the first round.
 */
const ORDINARY = { sd: 2, farthest: 8 };

/** For each model, the value that each column is held at, and its figure's place. */
export function heldColumns({ question, models }: SiteRows): { values: Float64Array; at: number; figure: number }[][] {
  let figure = -1;
  return question.models.map(({ terms }, m) =>
    terms.flatMap((term) => {
      const at = question.at?.[++figure] ?? null;
      const { columns, names } = models[m].design;
      return at === null ? [] : { values: columns[names.indexOf(term)], at, figure };
    }),
  );
}

export function centred(values: Float64Array): Float64Array {
  const mean = values.reduce((total, value) => total + value, 0) / values.length;
  return values.map((value) => value - mean);
}

const spreadOf = (values: Float64Array): number =>
  Math.sqrt(centred(values).reduce((sum, x) => sum + x * x, 0) / values.length);

/** Each row's part in the information, up to a factor. Under a logit link it needs the intercept that gives the `share`. */
function informationWeights(predictor: Float64Array, link: string, share: number): Float64Array {
  const highest = predictor.reduce((most, value) => Math.max(most, value));
  if (link !== 'logit') return predictor.map((value) => Math.exp(value - highest));
  const risksAt = (intercept: number): Float64Array => predictor.map((value) => 1 / (1 + Math.exp(-value - intercept)));
  let low = -highest - 40;
  let high = 40 - predictor.reduce((least, value) => Math.min(least, value));
  for (let step = 0; step < 200 && high - low > 0.01; step++) {
    const middle = (low + high) / 2;
    if (risksAt(middle).reduce((total, risk) => total + risk) < share * predictor.length) low = middle;
    else high = middle;
  }
  return risksAt(low).map((risk) => risk * (1 - risk));
}

/** Refuses a b beyond the ordinary under which the information or the score rests on a few rows. */
export function checkHeldValues(site: SiteRows, whole: Exposure, policy: Policy): void {
  const { link } = MODEL_TRAITS[site.question.model];
  let influences: Float64Array[] | undefined;
  heldColumns(site).forEach((held, m) => {
    const { formula, design } = site.models[m];
    const { n, outcome, people } = whole.parts.find(({ places }) => places === design.rows)?.exposure ?? whole;
    const sum = new Float64Array(n);
    for (const { values, at } of held) for (let row = 0; row < n; row++) sum[row] += at * values[row];
    const predictor = centred(sum);
    const unit = link === 'identity' ? spreadOf(outcome.values) : 1;
    const isNear = predictor.every((value) => Math.abs(value) <= ORDINARY.farthest * unit);
    if (isNear && spreadOf(predictor) <= ORDINARY.sd * unit) return;

    const text = formula.text;
    if (link !== 'identity') {
      const share = outcome.values.filter((value) => value > 0).length / n;
      const roots = informationWeights(predictor, link, share).map(Math.sqrt);
      const weighted = held.map(({ values }) => values.map((value, row) => value * roots[row]));
      checkLeverage(
        [roots, ...weighted].map((values) => ({ text, values })),
        n,
        policy,
        people,
      );
    }
    const own = (influences ??= expansionResiduals(site));
    checkLeverage(
      held.map(({ figure }) => ({ text, values: own[figure] })),
      whole.n,
      policy,
      whole.people,
    );
  });
}
