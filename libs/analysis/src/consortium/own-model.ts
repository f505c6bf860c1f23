// A complete site's own model: its slopes after borrowing, and the terms of its own that follow them.
import { located } from '#common';
import { ownLevel, withLevels, type Reading, type Slopes } from '#estimation';
import { INTERCEPT, parseFormula, restrictCoding } from '#formula';
import { MODEL_TRAITS, type Plan, type StudyResult } from '#protocol';
import { thresholdName } from '../internal/aggregates.js';
import { labelsOf } from '../internal/labels.js';
import { patientsOf, splinesOf } from '../internal/targets.js';
import { Fitted, inference } from '../result/fitted.js';
import { predictionsOf } from '../result/predictions.js';
import type { Subject } from '../result/present.js';
import { declaredRange } from '../rows/coding/expectations.js';
import type { Rows } from '../rows/rows.js';
import { answeredBy, figuresOf } from '../studies/figures.js';
import { predictorOf } from '../use/layout.js';
import { baselineTerm, furtherTerms, outcomeLevels, ownTermOf } from './own-terms.js';
import type { Replies } from './rounds.js';

type OwnCoefficient = NonNullable<StudyResult['intercept']>;
type OwnModel = Pick<StudyResult, 'own' | 'intercept' | 'thresholds' | 'predictions' | 'predictor'>;

/** What every complete site's own model is of. `parameters` are the design's columns, and then its other own terms. */
export interface OwnSubject extends Subject {
  parameters: string[];
}

/** What the average site's model is of. */
export async function slopesOf(plan: Plan, rows: Rows): Promise<Subject> {
  const design = rows.design(plan.formula);
  const slopes = <T>(list: T[]): T[] => list.filter((_, j) => design.names[j] !== INTERCEPT);
  const labels = labelsOf(plan, design);
  const termOf = slopes(design.termOf);
  const splines = await splinesOf(plan, { termOf }, rows);
  return { terms: slopes(design.names), termOf, labels: labels && slopes(labels), splines };
}

export async function ownSubject(plan: Plan, rows: Rows): Promise<OwnSubject> {
  const formula = parseFormula(plan.formula);
  const { names } = rows.design(plan.formula);
  const levels = outcomeLevels(rows);
  const asked = plan.predictions?.length
    ? await patientsOf(plan, formula, rows).catch((error) => Promise.reject(located('In `predictions`', error)))
    : undefined;
  const predictions =
    asked &&
    plan.predictions?.map(({ time }, k) => ({
      row: asked.design.columns.map((column) => column[k]),
      offset: asked.design.offset?.[k] ?? 0,
      target: time === undefined ? undefined : baselineTerm(time),
    }));
  const coding = restrictCoding(rows.frame.coding, { ...rows.usage, formulas: [formula], expressions: [] });
  const ranges = coding.variables.flatMap(({ name }) => {
    const range = declaredRange(plan, name);
    return range ? { name, low: range[0], high: range[1], declared: true as const } : [];
  });
  // A few planned times would be too coarse a baseline to predict from, so a survival model gives its linear predictor.
  const predictor = levels ? undefined : { coding, ranges, parameters: names };
  return {
    ...(await slopesOf(plan, rows)),
    levels,
    predictions,
    predictor,
    parameters: [...names, ...furtherTerms(plan, rows)],
  };
}

/** The name by which predictions find a term. */
function nameOf(term: string): string {
  const threshold = ownTermOf(term)?.threshold;
  return threshold === undefined ? term : thresholdName(threshold);
}

/** Those of the `parameters` that the estimates have, in that order. */
function arranged(parameters: string[], names: string[], { estimates, covariance }: Slopes): Fitted {
  const present = parameters.filter((name) => names.includes(name));
  const chosen = new Fitted(names, estimates, covariance).select(present);
  return new Fitted(present.map(nameOf), chosen.estimates, chosen.covariance);
}

/** The full model as a site's rows alone give it. Where they have no maximum, it is one step from the common slopes. */
function fitAlone(parameters: string[], replies: Replies, study: string): Fitted {
  const summary = replies.first.get(study)?.summary ?? replies.asSummary(study).summary;
  const full = summary.question.models[0].formula;
  const names = figuresOf(answeredBy(summary)).flatMap(({ label, formula }) => (formula === full ? label : []));
  return arranged(parameters, names, summary);
}

export function ownModel(plan: Plan, subject: OwnSubject, replies: Replies, study: string, slopes: Slopes): OwnModel {
  const { terms, labels, levels, parameters, predictor } = subject;
  const reading = replies.readings.get(study) as Reading;
  const found = replies.figures.flatMap(({ label }, figure) => {
    const level = ownTermOf(label) && ownLevel(reading, figure, terms.length);
    return level ? { ...level, label } : [];
  });
  const integrated = arranged(parameters, [...found.map(({ label }) => label), ...terms], withLevels(found, slopes));
  const alone = fitAlone(parameters, replies, study);
  const entry = (name: string, term = name, label?: string | null): OwnCoefficient => {
    const own = integrated.named(name);
    const internal = alone.names.includes(name) ? alone.named(name) : undefined;
    return {
      term,
      label: label ?? undefined,
      ...inference(own),
      ...(internal && { internal: inference(internal), relativeEfficiency: (internal.se / own.se) ** 2 }),
    };
  };
  const own = terms.map((term, j) => entry(term, term, labels?.[j]));
  if (integrated.names.length < parameters.length) return { own };

  // A site that lacks a level has no whole model of its own to set beside this one.
  const isWhole = alone.names.length === parameters.length;
  const both = { internal: isWhole ? alone : integrated, integrated };
  const predictions = predictionsOf(plan, subject, both);
  return {
    own,
    intercept: MODEL_TRAITS[plan.model].hasIntercept ? entry(INTERCEPT) : undefined,
    thresholds: levels?.slice(1).map((level, k) => entry(thresholdName(k), `${levels[k]}|${level}`)),
    predictions: isWhole ? predictions : predictions?.map(({ internal: _internal, ...prediction }) => prediction),
    predictor: predictor && isWhole ? predictorOf(predictor, both) : undefined,
  };
}
