import { InputError, LIMITS } from '#common';
import {
  INTERCEPT,
  isFirstReleaseSyntax,
  parseExpression,
  parseFormula,
  parseOutcome,
  restrictCoding,
  type Formula,
  type Usage,
  WRITE_NUMBERS,
} from '#formula';
import {
  curveRows,
  type Model,
  type Plan,
  type Question,
  type ReducedModel,
  type Sampling,
  type Study,
} from '#protocol';
import { labelOf } from '#tables';
import { askedPoint, figuresOf, subgroupText } from './figures.js';
import { criteriaOf, eligibility } from './eligibility.js';
import { isComplete, withFigures } from '../consortium/complete.js';
import { imputationOf } from '../imputation/asked.js';
import { furtherTerms, ownTermOf } from '../consortium/own-terms.js';
import { describedIn } from '../rows/description.js';
import type { Rows } from '../rows/rows.js';

/** What a study asks, as text. A plan's study and a question both have this much. */
interface Asked {
  models: Pick<ReducedModel, 'formula' | 'subgroup'>[];
  survival: { subgroup?: string }[];
  incidence?: { subgroup?: string }[];
  means: (string | { of: string })[];
}

/** A model's `subgroup` becomes part of its formula, whose text then says all that the model is. */
export function reducedFormula({ formula, subgroup }: Asked['models'][number]): Formula {
  const whole = parseFormula(formula);
  const condition = subgroupText({ subgroup });
  return condition === subgroupText({}) ? whole : parseFormula(`${whole.text} + subgroup(${condition})`);
}

function usageOf(model: Model, outcome: Usage['outcome'], studies: Asked[]): Usage {
  return {
    model,
    outcome,
    formulas: studies.flatMap(({ models }) => models.map(reducedFormula)),
    expressions: studies
      .flatMap((study) => [
        ...curveRows(study).map(subgroupText),
        ...study.means.map((mean) => (typeof mean === 'string' ? mean : mean.of)),
      ])
      .map(parseExpression),
  };
}

function withCluster(given: Sampling | undefined, formulas: string[]): Sampling | undefined {
  const [cluster, another] = new Set(
    [given?.cluster, ...formulas.map((text) => parseFormula(text).cluster)].filter(Boolean),
  );
  if (another) {
    throw new InputError(
      'two-clusters',
      `One study's rows are clustered by both ${cluster} and ${another}. Keep one.`,
      { variable: another },
    );
  }
  const columns = Object.entries({ ...given, cluster }).filter(([, name]) => name !== undefined);
  return columns.length > 0 ? Object.fromEntries(columns.sort()) : undefined;
}

export const planSampling = ({ sampling, formula }: Plan): Sampling | undefined => withCluster(sampling, [formula]);

/** A typed study has no rows to cluster. */
export const studySampling = ({ sampling, models, n }: Study): Sampling | undefined =>
  n === undefined
    ? withCluster(
        sampling,
        models.map(({ formula }) => formula),
      )
    : undefined;

/** The columns by which studies pick or impute their own rows. The internal data need not have them. */
function studiesOwnColumns({ studies }: Plan): string[] {
  const conditions = studies.flatMap(({ subset }) => subset ?? []);
  const picking = criteriaOf({ conditions }).flatMap(({ variables }) => variables);
  return [...new Set([...picking, ...studies.flatMap(({ imputation }) => imputation?.auxiliary ?? [])])];
}

/** What the internal rows are needed for: the full model, and every figure of every study. */
export function planUsage(plan: Plan): Usage {
  const formula = parseFormula(plan.formula);
  const usage = usageOf(plan.model, formula.outcome, plan.studies);
  const overlaps = plan.studies.flatMap(({ overlap = 'all' }) => (overlap === 'all' ? [] : parseExpression(overlap)));
  const averaged = plan.effects?.flatMap(({ where }) => (where === undefined ? [] : parseExpression(where))) ?? [];
  return {
    ...usage,
    formulas: [formula, ...usage.formulas],
    expressions: [...usage.expressions, ...overlaps, ...averaged],
    sampling: planSampling(plan),
    imputation: imputationOf(plan),
    ...eligibility(plan),
    elsewhere: studiesOwnColumns(plan),
  };
}

export function studyUsage(plan: Plan, planned: Study): Usage {
  const study = withFigures(plan, planned);
  const usage = usageOf(plan.model, parseFormula(plan.formula).outcome, [study]);
  const imputation = imputationOf(plan, study);
  return { ...usage, sampling: studySampling(study), imputation, ...eligibility(plan, study, usage) };
}

export function questionUsage(question: Question): Usage {
  const usage = usageOf(question.model, parseOutcome(question.outcome), [question]);
  return {
    ...usage,
    expressions: [...usage.expressions, ...(question.describe ?? []).map(parseExpression)],
    sampling: question.sampling,
    subset: question.subset,
    imputation: question.imputation,
  };
}

export function variablesOf({ outcome, formulas, expressions, sampling = {}, subset, imputation }: Usage): string[] {
  return [
    ...new Set([
      ...[outcome, ...formulas, ...expressions, ...criteriaOf(subset)].flatMap(({ variables }) => variables),
      ...Object.values(sampling),
      ...(imputation?.auxiliary ?? []),
    ]),
  ];
}

/** The columns that a site must read to answer. */
export function questionVariables(question: Question): string[] {
  return variablesOf(questionUsage(question));
}

/** The plan's declarations without those for columns that only other studies need, which this one may well lack. */
export function declaredFor(plan: Plan, study: Study): Plan['variables'] {
  const own = variablesOf(studyUsage(plan, study));
  const elsewhere = [...variablesOf(planUsage(plan)), ...studiesOwnColumns(plan)].filter((name) => !own.includes(name));
  return Object.fromEntries(Object.entries(plan.variables).filter(([name]) => !elsewhere.includes(name)));
}

/** A complete site gives the whole of the full model, with its `own` terms. */
function reportedTerms(reduced: ReducedModel, rows: Rows, own?: string[]): Question['models'][number] {
  const { terms, reference: given } = reduced;
  const { text } = reducedFormula(reduced);
  // Storage and signing reorder an object's keys.
  const reference =
    given &&
    Object.fromEntries(
      Object.entries(given)
        .sort()
        .map(([name, level]) => [name, labelOf(level)]),
    );
  const design = rows.design(text, reference);
  const names = design.allNames ?? design.names;
  const reported = terms ?? (own ? [...names, ...own] : names.filter((name) => name !== INTERCEPT));
  if (reported.length === 0) {
    throw new InputError('no-terms', `${text} reports nothing. Add a term, or list "${INTERCEPT}" under \`terms\`.`);
  }
  const model = { formula: text, terms: reported, ...(reference && { reference }) };
  if (!own) rows.requireTerms(model);
  return model;
}

/** What a study is asked, with the coding and the term names that these rows settle. */
export function questionFor(plan: Plan, planned: Study, own: Rows): Question {
  const study = withFigures(plan, planned);
  const rows = own.shared;
  const usage = studyUsage(plan, study);
  const describe = study.n === undefined ? describedIn(plan, usage, rows.frame.coding) : undefined;
  const question = {
    model: plan.model,
    ties: plan.ties,
    ...(plan.penalty && { penalty: plan.penalty }),
    outcome: usage.outcome.text,
    coding: restrictCoding(rows.frame.coding, usage),
    models: study.models.map((model, m) =>
      reportedTerms(model, rows, m === 0 && isComplete(plan, planned) ? furtherTerms(plan, rows) : undefined),
    ),
    survival: study.survival.map(askedPoint),
    ...(study.incidence?.length && { incidence: study.incidence.map(askedPoint) }),
    means: study.means.map(({ of }) => parseExpression(of).text),
    ...(usage.sampling && { sampling: usage.sampling }),
    ...(usage.subset && { subset: usage.subset }),
    ...(usage.imputation && { imputation: usage.imputation }),
    ...(describe && { describe }),
  };
  const learnt = question.coding.constants?.find(
    ({ name, values }) =>
      study.n !== undefined ||
      (question.outcome.includes(name) && values.join() !== own.frame.learnt.get(name)?.join()),
  );
  if (learnt) {
    const whose =
      study.n === undefined ? 'which a site cannot be given exactly' : 'which are not those behind typed figures';
    const message = `${learnt.name} takes numbers from the internal rows, ${whose}. ${WRITE_NUMBERS}`;
    throw new InputError('data-dependent-term', message, { variable: learnt.name });
  }
  if (figuresOf(question).length > LIMITS.figuresPerStudy) {
    throw new InputError('too-many-figures', `A study can report at most ${LIMITS.figuresPerStudy} figures.`);
  }
  return question;
}

const NEEDS_VERSION_3: ((question: Question) => unknown)[] = [
  ({ sampling }) => sampling?.person,
  ({ penalty }) => penalty,
  ({ at }) => at,
  ({ models }) => models[0]?.terms.some((term) => ownTermOf(term)?.time !== undefined),
  ({ coding }) => coding.variables.some(({ competing }) => competing),
  ({ subset }) => subset,
  ({ imputation }) => imputation,
  ({ models }) => models.some(({ formula }) => parseFormula(formula).subgroup),
  ({ model }) => !['linear', 'logistic', 'poisson', 'cox'].includes(model),
];

/** The first version of the messages whose agents can answer a question. */
export function versionNeeded(question: Question): 1 | 2 | 3 {
  if (NEEDS_VERSION_3.some((needs) => needs(question))) return 3;
  const { outcome, formulas, expressions } = questionUsage(question);
  const sides = outcome.kind === 'value' ? [outcome.value] : [outcome.time, outcome.status];
  const written = [
    ...sides,
    ...expressions,
    ...formulas.flatMap((one) => [...one.parts, ...one.offsets, ...one.strata]),
  ];
  const isNew =
    question.sampling ||
    question.describe ||
    expressions.some(({ variables }) => variables.some((name) => outcome.variables.includes(name))) ||
    (outcome.kind === 'survival' && outcome.entry) ||
    question.coding.variables.some(({ type }) => type === 'date') ||
    !written.every(({ node }) => isFirstReleaseSyntax(node));
  return isNew ? 2 : 1;
}
