// In a plan without `data`, a study that names no figures is complete. It is asked for the full model, and for every
// figure that another study reports.
import { cached, InputError, located, Problems } from '#common';
import { INTERCEPT, parseExpression, parseFormula } from '#formula';
import { MODEL_TRAITS, type Plan, type ReducedModel, type Study, type SurvivalRow } from '#protocol';
import { hasCompeting } from '../internal/model-checks.js';
import { subgroupText } from '../studies/figures.js';
import { predictionTimes } from './own-terms.js';

type Figures = Pick<Study, 'models' | 'survival' | 'incidence' | 'means'>;

export const isComplete = (plan: Plan, { n, models, survival, incidence = [], means }: Study): boolean =>
  plan.data === undefined && n === undefined && models.length + survival.length + incidence.length + means.length === 0;

function distinctModels(models: ReducedModel[]): ReducedModel[] {
  const found = new Map<string, ReducedModel>();
  for (const {
    estimates: _estimates,
    covariance: _covariance,
    level: _level,
    digits: _digits,
    terms,
    ...model
  } of models) {
    const key = `${parseFormula(model.formula).text}\n${subgroupText(model)}`;
    const known = cached(found, key, () => ({ ...model, terms }));
    known.terms = known.terms && terms && [...new Set([...known.terms, ...terms])];
  }
  return [...found.values()];
}

function distinctRows(rows: SurvivalRow[]): SurvivalRow[] {
  const entries = rows.map((row): [string, SurvivalRow] => {
    const subgroup = subgroupText(row);
    return [`${row.time} ${subgroup}`, { subgroup, time: row.time }];
  });
  return [...new Map(entries).values()];
}

function allFigures(plan: Plan): Figures {
  const { formula, studies } = plan;
  // A baseline hazard by a time tells as much as the curve at that time does, so the site's rules must see that too.
  const times = predictionTimes(plan).map((time) => ({ time }));
  const rowsOf = (kind: 'survival' | 'incidence'): SurvivalRow[] =>
    distinctRows([
      ...studies.flatMap((study) => study[kind] ?? []),
      ...(hasCompeting(plan) === (kind === 'incidence') ? times : []),
    ]);
  const incidence = rowsOf('incidence');
  const means = studies.flatMap((study) => study.means.map(({ of }) => parseExpression(of).text));
  return {
    models: distinctModels([{ formula }, ...studies.flatMap(({ models }) => models)]),
    survival: rowsOf('survival'),
    ...(incidence.length > 0 && { incidence }),
    means: [...new Set(means)].map((of) => ({ of })),
  };
}

const known = new WeakMap<Plan, Figures>();

/** The study, with what it is asked written out if it is complete. */
export function withFigures(plan: Plan, study: Study): Study {
  if (!isComplete(plan, study)) return study;
  if (!known.has(plan)) known.set(plan, allFigures(plan));
  return { ...study, ...known.get(plan) };
}

function needsRows(what: string, remedy: string): InputError {
  return new InputError('needs-central-rows', `${what} needs central rows, and this plan has no \`data\`. ${remedy}.`);
}

function checkIntercept(plan: Plan, formula: string): void {
  if (!MODEL_TRAITS[plan.model].hasIntercept || parseFormula(formula).intercept) return;
  throw needsRows(`${formula} has no intercept, which`, "Leave the intercept in: it stays each site's own");
}

function checkStudy(plan: Plan, { overlap, models }: Study): void {
  if (overlap !== undefined)
    throw needsRows('`overlap`', 'Remove it, and keep only one of any studies that share patients');
  for (const { formula, terms, reference } of models) {
    checkIntercept(plan, formula);
    if (terms?.includes(INTERCEPT)) throw needsRows(`"${INTERCEPT}"`, "Leave it out: intercepts stay each site's own");
    if (reference) throw needsRows('`reference`', 'Write relevel(x, ref = "…") in that formula, and name its terms so');
  }
}

/** What a plan without `data` cannot have. */
export function checkConsortium(plan: Plan): void {
  const problems = new Problems();
  if (!plan.studies.some((study) => isComplete(plan, study))) {
    const message =
      'The plan has no `data`, and no complete study either. Give it `data`, or a study that has every variable of the formula and names no `models`, `survival` or `means`.';
    throw new InputError('no-complete-study', message);
  }
  for (const key of ['read', 'sampling'] as const) {
    if (plan[key] !== undefined)
      problems.add(needsRows(`The plan's \`${key}\``, 'Move it to each study that it applies to'));
  }
  if (plan.effects?.length)
    problems.add(needsRows('`effects`', 'Ask for `predictions`, which each complete site gets'));
  if (plan.weighting === 'adaptive') problems.add(needsRows('`weighting: adaptive`', 'Use `random`, or `fixed`'));
  if (plan.predictions?.length && parseFormula(plan.formula).hasStrata) {
    problems.add(needsRows('`predictions` with strata()', 'Make the stratum a term of the model'));
  }
  if (plan.predictions?.length && hasCompeting(plan) && MODEL_TRAITS[plan.model].competing === 'optional') {
    problems.add(needsRows('`predictions` from a Cox model with `competing`', 'Use `model: fine-gray`'));
  }
  problems.attempt(() => checkIntercept(plan, plan.formula));
  for (const study of plan.studies) {
    try {
      checkStudy(plan, study);
    } catch (error) {
      problems.add(located(`Study "${study.name}"`, error));
    }
  }
  problems.throwIfAny();
}

export function mostRounds({
  data,
  model,
  penalty,
  rounds,
}: Pick<Plan, 'data' | 'model' | 'penalty' | 'rounds'>): number {
  const lacking = penalty
    ? `\`penalty: ${penalty}\``
    : MODEL_TRAITS[model].allowsRounds
      ? undefined
      : `\`model: ${model}\``;
  if (lacking === undefined) return rounds ?? (data === undefined ? 4 : 1);
  if ((rounds ?? 1) === 1) return 1;
  throw new InputError('rounds-unsupported', `${lacking} is fitted in one round. Remove \`rounds\`.`);
}
