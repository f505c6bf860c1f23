import { InputError, LIMITS, Problems, suggestion } from '#common';
import { INTERCEPT, parseExpression, parseFormula, parseOutcome, restrictCoding, type Usage } from '#formula';
import type { Figure, Model, Plan, Question, ReducedModel, Study, Summary } from '#protocol';
import type { Rows } from './rows.js';

const EVERYONE = 'TRUE';

/** What a study asks, as text. A plan's study and a question both have this much. */
interface Asked {
  models: { formula: string }[];
  survival: { subgroup?: string }[];
  means: (string | { of: string })[];
}

export function subgroupText({ subgroup = EVERYONE }: { subgroup?: string }): string {
  return parseExpression(subgroup).text;
}

function usageOf(model: Model, outcome: Usage['outcome'], studies: Asked[]): Usage {
  return {
    model,
    outcome,
    formulas: studies.flatMap(({ models }) => models.map(({ formula }) => parseFormula(formula))),
    expressions: studies
      .flatMap(({ survival, means }) => [
        ...survival.map(subgroupText),
        ...means.map((mean) => (typeof mean === 'string' ? mean : mean.of)),
      ])
      .map(parseExpression),
  };
}

/** What the internal rows are needed for: the full model, and every figure of every study. */
export function planUsage(plan: Plan): Usage {
  const formula = parseFormula(plan.formula);
  const usage = usageOf(plan.model, formula.outcome, plan.studies);
  return { ...usage, formulas: [formula, ...usage.formulas] };
}

export function studyUsage(plan: Plan, study: Study): Usage {
  return usageOf(plan.model, parseFormula(plan.formula).outcome, [study]);
}

export function questionUsage(question: Question): Usage {
  return usageOf(question.model, parseOutcome(question.outcome), [question]);
}

export function variablesOf({ outcome, formulas, expressions }: Usage): string[] {
  return [...new Set([outcome, ...formulas, ...expressions].flatMap(({ variables }) => variables))];
}

/** The columns that a site must read to answer. */
export function questionVariables(question: Question): string[] {
  return variablesOf(questionUsage(question));
}

export function requireTerms(terms: string[], available: string[], formula: string): void {
  const problems = new Problems();
  for (const term of terms.filter((name) => !available.includes(name))) {
    const message = `${formula} has no term "${term}". ${suggestion(term, available)}`;
    problems.add(new InputError('unknown-term', message, { variable: term }));
  }
  problems.throwIfAny();
}

function reportedTerms({ formula, terms }: ReducedModel, rows: Rows): Question['models'][number] {
  const { text } = parseFormula(formula);
  const { names } = rows.design(text);
  const reported = terms ?? names.filter((name) => name !== INTERCEPT);
  if (reported.length === 0) {
    throw new InputError('no-terms', `${text} reports nothing. Add a term, or list "${INTERCEPT}" under \`terms\`.`);
  }
  requireTerms(reported, names, text);
  return { formula: text, terms: reported };
}

/** What a study is asked, with the coding and the term names that these rows settle. */
export function questionFor(plan: Plan, study: Study, rows: Rows): Question {
  const usage = studyUsage(plan, study);
  const question = {
    model: plan.model,
    ties: plan.ties,
    outcome: usage.outcome.text,
    coding: restrictCoding(rows.frame.coding, usage),
    models: study.models.map((model) => reportedTerms(model, rows)),
    survival: study.survival.map((row) => ({ subgroup: subgroupText(row), time: row.time })),
    means: study.means.map(({ of }) => parseExpression(of).text),
  };
  if (figureCount(question) > LIMITS.figuresPerStudy) {
    throw new InputError('too-many-figures', `A study can report at most ${LIMITS.figuresPerStudy} figures.`);
  }
  return question;
}

function figureCount({ models, survival, means }: Question): number {
  return models.reduce((count, { terms }) => count + terms.length, survival.length + means.length);
}

export function survivalLabel(row: { subgroup?: string; time: number }): string {
  const subgroup = subgroupText(row);
  return `${subgroup === EVERYONE ? 'everyone' : subgroup} at ${row.time}`;
}

/** A question's figures, in the order of a summary's estimates. */
export function figuresOf({ models, survival, means }: Question): Pick<Figure, 'kind' | 'label' | 'formula'>[] {
  return [
    ...models.flatMap(({ formula, terms }) => terms.map((label) => ({ kind: 'coefficient' as const, label, formula }))),
    ...survival.map((row) => ({ kind: 'survival' as const, label: survivalLabel(row) })),
    ...means.map((label) => ({ kind: 'mean' as const, label })),
  ];
}

/** The question without some of its figures, given by their places in it. */
export function withoutFigures(question: Question, figures: number[]): Question {
  if (figures.length === 0) return question;
  let next = 0;
  const stays = (): boolean => !figures.includes(next++);
  return {
    ...question,
    models: question.models
      .map((model) => ({ ...model, terms: model.terms.filter(stays) }))
      .filter(({ terms }) => terms.length > 0),
    survival: question.survival.filter(stays),
    means: question.means.filter(stays),
  };
}

/** What a summary's figures answer: its question, less those that it left out. */
export function answeredBy({ question, leftOut = [] }: Summary): Question {
  return withoutFigures(
    question,
    leftOut.map(({ figure }) => figure),
  );
}

/** The first version of the messages whose agents can answer a question. */
export function versionNeeded({ coding }: Question): 1 | 2 {
  return coding.variables.some(({ type }) => type === 'date') ? 2 : 1;
}
