// A complete site's own model: its slopes after borrowing, and the intercept that follows them.
import { InputError, located } from '#common';
import { ownLevel, withLevels, type Reading, type Slopes } from '#estimation';
import { INTERCEPT, parseFormula } from '#formula';
import { MODEL_TRAITS, type Plan, type StudyResult, type Summary } from '#protocol';
import { patientsOf } from '../internal/targets.js';
import { Fitted, inference } from '../result/fitted.js';
import { predictionsOf } from '../result/predictions.js';
import type { Subject } from '../result/present.js';
import type { Rows } from '../rows/rows.js';
import { answeredBy, figuresOf } from '../studies/figures.js';
import type { Replies } from './rounds.js';

export async function patientsAsked(plan: Plan, rows: Rows): Promise<Subject['predictions']> {
  if (!plan.predictions?.length) return undefined;
  if (!MODEL_TRAITS[plan.model].hasIntercept) {
    throw new InputError(
      'needs-central-rows',
      `\`predictions\` of a ${MODEL_TRAITS[plan.model].name} model need central rows.`,
    );
  }
  const { design } = await patientsOf(plan, parseFormula(plan.formula), rows).catch((error) =>
    Promise.reject(located('In `predictions`', error)),
  );
  return plan.predictions.map((_, k) => ({
    row: design.columns.map((column) => column[k]),
    offset: design.offset?.[k] ?? 0,
  }));
}

/** The full model as a site's rows alone give it. Where they have no maximum, it is one step from the common slopes. */
function fitAlone(replies: Replies, study: string): Fitted {
  const summary = replies.first.get(study)?.summary ?? (replies.asSummary(study)?.summary as Summary);
  const full = summary.question.models[0].formula;
  const names = figuresOf(answeredBy(summary)).flatMap(({ label, formula }) => (formula === full ? label : []));
  return new Fitted(names, summary.estimates.slice(0, names.length), summary.covariance);
}

export function ownModel(
  plan: Plan,
  { terms, labels }: Subject,
  predictions: Subject['predictions'],
  replies: Replies,
  study: string,
  slopes: Slopes,
): Pick<StudyResult, 'own' | 'intercept' | 'predictions'> {
  const reading = replies.readings.get(study) as Reading;
  const place = replies.figures.findIndex(({ label }) => label === INTERCEPT);
  const level = ownLevel(reading, place, terms.length);
  const { estimates, covariance } = withLevels(level ? [level] : [], slopes);
  const integrated = new Fitted([...(level ? [INTERCEPT] : []), ...terms], estimates, covariance);
  const alone = fitAlone(replies, study);
  const entry = (term: string, label?: string | null): NonNullable<StudyResult['intercept']> => {
    const own = integrated.named(term);
    const internal = alone.names.includes(term) ? alone.named(term) : undefined;
    return {
      term,
      label: label ?? undefined,
      ...inference(own),
      ...(internal && { internal: inference(internal), relativeEfficiency: (internal.se / own.se) ** 2 }),
    };
  };
  // A site that lacks a level has no model of its own to set beside this one.
  const internal = alone.names.length === integrated.names.length ? alone : undefined;
  const predicted = level && predictionsOf(plan, { predictions }, { internal: internal ?? integrated, integrated });
  return {
    own: terms.map((term, j) => entry(term, labels?.[j])),
    intercept: level && entry(INTERCEPT),
    predictions: internal ? predicted : predicted?.map(({ internal: _internal, ...prediction }) => prediction),
  };
}
