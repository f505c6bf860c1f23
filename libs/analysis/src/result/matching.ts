import { InputError, within } from '#common';
import { FIGURE_KINDS, type Reported } from '#estimation';
import { parseExpression, parseFormula } from '#formula';
import {
  canonicalJson,
  curveRows,
  type Plan,
  type Question,
  type ReducedModel,
  type Study,
  type Summary,
} from '#protocol';
import { labelOf } from '#tables';
import type { Aggregates } from '../internal/aggregates.js';
import { conditionsFor } from '../studies/eligibility.js';
import { answeredBy, figuresOf, subgroupText } from '../studies/figures.js';
import { planSampling, reducedFormula, studySampling } from '../studies/questions.js';
import { checkSummary, reportedBy } from '../studies/summaries.js';

/** A study of the plan, with its aggregates and what it reported. */
export interface MatchedStudy {
  study: Study;
  /** Its question here is what the figures answer, without any that the summary left out. */
  aggregates: Aggregates['studies'][number];
  summary?: Summary;
  reported: Reported;
}

function mismatch(what: string): InputError {
  return new InputError('aggregates-mismatch', `The internal aggregates were not made for ${what}.`);
}

function sameList<T>(a: T[], b: T[]): boolean {
  return a.length === b.length && a.every((value, i) => value === b[i]);
}

const referenceText = (reference: ReducedModel['reference'] = {}): string =>
  Object.entries(reference)
    .map(([name, level]) => `${name} ${labelOf(level)}`)
    .sort()
    .join();

function asksAsPlanned(question: Question, plan: Plan, study: Study): boolean {
  const { models, means } = study;
  return (
    canonicalJson(question.sampling ?? null) === canonicalJson(studySampling(study) ?? null) &&
    sameList(question.subset?.conditions ?? [], conditionsFor(plan, study)) &&
    question.model === plan.model &&
    question.ties === plan.ties &&
    question.penalty === plan.penalty &&
    question.outcome === parseFormula(plan.formula).outcome.text &&
    sameList(
      question.models.map(({ formula }) => formula),
      models.map((model) => reducedFormula(model).text),
    ) &&
    models.every(({ terms }, i) => !terms || sameList(terms, question.models[i].terms)) &&
    models.every(({ reference }, i) => referenceText(reference) === referenceText(question.models[i].reference)) &&
    sameList(
      curveRows(question).flatMap(({ subgroup, time }) => [subgroup, time]),
      curveRows(study).flatMap((row) => [subgroupText(row), row.time]),
    ) &&
    sameList(
      question.means,
      means.map(({ of }) => parseExpression(of).text),
    )
  );
}

function comparedAsPlanned(
  { question, figures, logMultiple, caseMix, overlaps = false }: MatchedStudy['aggregates'],
  study: Study,
): boolean {
  const usesSurvival = figures.some(({ kind, row }) => FIGURE_KINDS[kind].curve && row !== undefined);
  return (
    sameList(
      figures.map(({ kind }) => kind),
      figuresOf(question).map(({ kind }) => kind),
    ) &&
    figures.every(({ row, omitted }) => (row === undefined) !== (omitted === undefined)) &&
    (logMultiple !== undefined) === (usesSurvival && study.baseline === 'scaled' && !overlaps) &&
    (caseMix !== undefined) === (question.means.length > 0 && !overlaps) &&
    overlaps === (study.overlap !== undefined)
  );
}

/** Pairs each study that takes part with its aggregates, and refuses parts that were not made for each other. */
export function matchStudies(
  plan: Plan,
  aggregates: Aggregates,
  summaries: Map<string, Summary>,
  missing: Set<string>,
): MatchedStudy[] {
  if (
    aggregates.model !== plan.model ||
    aggregates.ties !== plan.ties ||
    (aggregates.design !== undefined) !== (planSampling(plan) !== undefined) ||
    (aggregates.reported !== undefined) !== (plan.variance === 'robust' && !aggregates.isEmpirical) ||
    (aggregates.predictions?.length ?? 0) !== (plan.predictions?.length ?? 0) ||
    new Set(aggregates.effects?.map(({ effect }) => effect)).size !== (plan.effects?.length ?? 0) ||
    aggregates.formula !== parseFormula(plan.formula).text
  ) {
    throw mismatch("this plan's model");
  }
  const byName = new Map(aggregates.studies.map((study) => [study.name, study]));
  return plan.studies.flatMap((study) => {
    const { name } = study;
    if (study.n === undefined && !summaries.has(name)) {
      if (missing.has(name)) return [];
      throw new InputError('missing-summary', `Study "${name}" has no summary, and is not named as missing.`);
    }
    const asked = byName.get(name);
    if (!asked || !asksAsPlanned(asked.question, plan, study)) throw mismatch(`study "${name}"`);
    const summary =
      study.n === undefined
        ? within(`Study "${name}"`, () => checkSummary(summaries.get(name), asked.question))
        : undefined;
    const own = summary ? { ...asked, question: answeredBy(summary) } : asked;
    if (!comparedAsPlanned(own, study)) throw mismatch(`study "${name}"`);
    return [{ study, aggregates: own, summary, reported: reportedBy(study, plan.model, summary) }];
  });
}
