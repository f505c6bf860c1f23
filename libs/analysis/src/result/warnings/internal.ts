import { THRESHOLD } from '#estimation';
import { MODEL_TRAITS, type Result, type Warning } from '#protocol';
import { listed, pValue } from './wording.js';

function fewEvents({ model, penalty, n, events, coefficients }: Result): Warning[] {
  if (events === undefined) return [];
  const nonEvents = MODEL_TRAITS[model].outcome === 'binary' && n - events < events;
  const count = nonEvents ? n - events : events;
  const slopes = coefficients.filter(({ term }) => term !== '(Intercept)').length;
  if (count >= THRESHOLD.eventsPerTerm * Math.max(slopes, 1)) return [];
  const orPenalty = MODEL_TRAITS[model].allowsPenalty ? ', or `penalty: firth`' : '';
  const advice = penalty
    ? 'The penalty removes most of the bias, but normal intervals are rough with so few.'
    : `Estimates may be biased and intervals too narrow. Consider fewer terms${orPenalty}.`;
  const message = `The internal data have ${count} ${nonEvents ? 'rows without the event' : 'events'} for ${slopes} terms, fewer than ${THRESHOLD.eventsPerTerm} each. ${advice}`;
  return [{ code: 'few-events', message }];
}

function normalTheory({ model, n, coefficients }: Result): Warning[] {
  const df = n - coefficients.length;
  if (MODEL_TRAITS[model].outcome !== 'number' || df >= THRESHOLD.residualDf) return [];
  const message = `The internal data have only ${n} rows for ${coefficients.length} coefficients. Intervals and p-values here are normal, and so too narrow and too small: R's lm() would use Student's t on ${df} degrees of freedom.`;
  return [{ code: 'few-residual-df', message }];
}

function fewClusters({ sampling, studies }: Result): Warning[] {
  return [{ name: undefined, sampling }, ...studies].flatMap(({ name, sampling: own }) => {
    const cluster = own?.cluster ?? own?.person;
    if (!own || !cluster || (own.df ?? Infinity) >= THRESHOLD.residualDf) return [];
    const message = `${name === undefined ? 'The internal data have' : `"${name}" has`} few clusters: ${own.clusters} of ${cluster}, for ${own.df} degrees of freedom. A variance from so few is unstable and tends to be too small, so intervals may be too narrow.`;
    return [{ code: 'few-clusters', study: name, message }];
  });
}

function robustErrorsDiffer({ model, coefficients, diagnostics, variance, sampling }: Result): Warning[] {
  // A design is expected to move them, and some models have no model-based error.
  if (sampling || MODEL_TRAITS[model].isAlwaysRobust) return [];
  const apart = diagnostics.robustToModelSe.flatMap((ratio, j) =>
    ratio > THRESHOLD.robustErrorRatio || ratio < 1 / THRESHOLD.robustErrorRatio
      ? [`"${coefficients[j].term}" (${ratio.toFixed(2)} times)`]
      : [],
  );
  if (apart.length === 0) return [];
  const larger = diagnostics.robustToModelSe.some((ratio) => ratio > THRESHOLD.robustErrorRatio);
  const remedy = variance === 'model' && larger ? 'Check its fit, and set `variance: robust`.' : 'Check its fit.';
  const message = `Robust standard errors are far from the model-based ones for ${listed(apart)}. The internal model may be misspecified, or a few rows may dominate it. ${remedy}`;
  return [{ code: 'robust-se-differs', message }];
}

function nonProportionalHazards({ diagnostics: { proportionalHazards: test } }: Result): Warning[] {
  if (!test || test.p >= THRESHOLD.significance) return [];
  const terms = test.terms.filter(({ p }) => p < THRESHOLD.significance).map(({ term }) => `"${term}"`);
  const message = `The internal hazards do not look proportional (${pValue(test.p)}${terms.length > 0 ? `; see ${listed(terms)}` : ''}). Survival figures are compared through that assumption, so they may bias the estimates. Stratify with strata(), or use the studies' hazard ratios instead.`;
  return [{ code: 'non-proportional-hazards', message }];
}

/** A log link does not keep a risk below 1. */
function probabilityAboveOne({ model, predictions = [], effects = [] }: Result): Warning[] {
  if (MODEL_TRAITS[model].outcome !== 'binary') return [];
  const above = [
    ...predictions.filter(({ estimate }) => estimate > 1),
    ...effects.filter(({ measure, arms }) => measure !== 'link' && arms.some(({ estimate }) => estimate > 1)),
  ];
  if (above.length === 0) return [];
  const message = `The risk behind ${listed(above.map(({ name }) => `"${name}"`))} is above 1, so risks do not multiply that far out. For risks, use \`model: logistic\`.`;
  return [{ code: 'probability-above-one', message }];
}

/** Doubts about the internal model. */
export function internalWarnings(result: Result): Warning[] {
  return [
    ...nonProportionalHazards(result),
    ...robustErrorsDiffer(result),
    ...fewEvents(result),
    ...normalTheory(result),
    ...fewClusters(result),
    ...probabilityAboveOne(result),
  ];
}
