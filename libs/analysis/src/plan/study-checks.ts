import { InputError, located, Problems, within } from '#common';
import { parseFormula, type Usage } from '#formula';
import { curveRows, MODEL_TRAITS, type Plan, type Question, type Study } from '#protocol';
import { checkConsortium, mostRounds } from '../consortium/complete.js';
import { checkImputation } from '../imputation/asked.js';
import { ownTermOf } from '../consortium/own-terms.js';
import { subgroupText } from '../studies/figures.js';
import { checkPlanModel, checkQuestionModel } from '../internal/model-checks.js';
import { conditionsFor } from '../studies/eligibility.js';
import { questionUsage, studySampling, studyUsage } from '../studies/questions.js';
import { typedFigures } from '../studies/typed-figures.js';

function checkOutcome({ model, outcome }: Pick<Usage, 'model' | 'outcome'>): void {
  const { name, outcome: kind } = MODEL_TRAITS[model];
  if ((kind === 'survival') === (outcome.kind === 'survival')) return;
  throw new InputError(
    'wrong-outcome',
    kind === 'survival'
      ? `A ${name} model needs Surv(time, status) on the left of its formula, not ${outcome.text}.`
      : `${outcome.text} is a survival outcome. Set \`model: cox\`.`,
  );
}

/** A figure constrains the full model only if it describes the same outcome, given covariates. */
function checkUsage({ model, outcome, formulas, expressions }: Usage, times: number[]): void {
  for (const { text, outcome: own } of formulas) {
    if (own.text === outcome.text) continue;
    throw new InputError('different-outcome', `${text} must have the plan's outcome, ${outcome.text}, on its left.`);
  }
  for (const { text, variables } of formulas.flatMap(({ subgroup }) => subgroup ?? [])) {
    const variable = variables.find((name) => outcome.variables.includes(name));
    if (variable === undefined) continue;
    const message = `The subgroup ${text} uses the outcome's column ${variable}. A subgroup must be of covariates.`;
    throw new InputError('outcome-as-covariate', message, { variable });
  }
  for (const { text, variables } of expressions) {
    const variable = variables.find((name) => outcome.variables.includes(name));
    // In a logistic model, the share of cases describes a case-control study.
    if (
      variable === undefined ||
      (MODEL_TRAITS[model].allowsCaseControl && variables.every((name) => outcome.variables.includes(name)))
    )
      continue;
    const message = `"${text}" uses the outcome's column ${variable}. Subgroups and means must be of covariates, or for a logistic model the outcome alone.`;
    throw new InputError('outcome-as-covariate', message, { variable });
  }
  if (times.length > 0 && MODEL_TRAITS[model].outcome !== 'survival') {
    throw new InputError(
      'misplaced-survival',
      'Survival figures need `model: cox`. Report coefficients under `models`.',
    );
  }
  const negative = times.find((time) => time < 0);
  if (negative !== undefined) {
    throw new InputError(
      'negative-time',
      `The survival time ${negative} is negative. Count it from the start of follow-up.`,
    );
  }
  if (formulas.length + times.length === 0) {
    throw new InputError('empty-study', 'It reports nothing about the outcome. Give it `models` or `survival`.');
  }
}

/** A site does not assume that a request was made from a checked plan. */
export function checkQuestion(question: Question): void {
  if (question.models.some(({ reference }) => reference))
    throw new InputError('study-source', '`reference` is for typed figures.');
  const usage = questionUsage({ ...question, describe: undefined });
  checkOutcome(usage);
  checkQuestionModel(question);
  for (const term of question.models.flatMap(({ terms }) => terms)) {
    const time = ownTermOf(term)?.time;
    if (time === undefined || curveRows(question).some((row) => row.time === time && row.subgroup === subgroupText({})))
      continue;
    throw new InputError('unknown-term', `"${term}" is given only with everyone's curve at that time.`, {
      variable: term,
    });
  }
  if (question.at) {
    mostRounds({ ...question, rounds: 2 });
    if (question.at.length !== question.models.flatMap(({ terms }) => terms).length)
      throw new InputError('invalid-round', 'A later round must give a value for each coefficient.');
  }
  checkUsage(
    usage,
    curveRows(question).map(({ time }) => time),
  );
}

function checkSource(study: Study): void {
  const sources = (['data', 'site', 'summary', 'n'] as const).filter((key) => study[key] !== undefined);
  const hasFigures =
    study.covariance ||
    study.models.some(({ estimates, covariance }) => estimates ?? covariance) ||
    curveRows(study).some(({ estimate, se, ci }) => [estimate, se, ci].some((value) => value !== undefined)) ||
    study.means.some(({ estimate, se }) => estimate !== undefined || se !== undefined);
  const fail = (message: string): never => {
    throw new InputError('study-source', message);
  };
  if (sources.length === 0 && hasFigures)
    fail('Typed figures need the size of their study. Add `n`, or `n: population`.');
  if (sources.length === 0) fail('It needs one of `data`, `site` and `summary`, or `n` with typed figures.');
  if (sources.length > 1) fail(`It has ${sources.map((key) => `\`${key}\``).join(' and ')}. Keep one.`);
  if (study.n === undefined && study.models.some(({ reference }) => reference))
    fail("`reference` is for typed figures. A site uses the plan's own `levels`.");
  if (study.sampling && study.n !== undefined)
    fail('`sampling` names columns, and typed figures have none. Give their design-based `se` or `ci`.');
  if (study.subset !== undefined && study.n !== undefined)
    fail('`subset` picks rows, and typed figures have none. Say whom each model or row describes, as its `subgroup`.');
  if (study.overlap !== undefined && study.n === 'population')
    fail('`overlap` needs the size of the study that the rows were drawn from. Give it as `n`.');
  if (study.overlap !== undefined && studySampling(study)?.weights)
    fail(
      '`overlap` is for a whole cohort that the internal rows were drawn from, so it cannot have weights of its own.',
    );
  if (hasFigures && study.n === undefined)
    fail(`It has both \`${sources[0]}\` and typed figures. Make them two studies.`);
}

function checkStudy(plan: Plan, study: Study): void {
  checkSource(study);
  checkUsage(
    studyUsage(plan, study),
    curveRows(study).map(({ time }) => time),
  );
  if (study.baseline === 'scaled' && curveRows(study).length === 1 && study.overlap === undefined) {
    throw new InputError(
      'scaled-baseline-needs-two',
      'A scaled baseline uses up one survival or incidence row, and this study has only one. Add another subgroup, or set `baseline: shared` if its baseline hazard is the internal one.',
    );
  }
  if (study.n !== undefined) typedFigures(study, plan.model);
}

/** Everything about a plan that can be checked without its data. */
export function checkStudies(plan: Plan): void {
  const { outcome, subgroup } = parseFormula(plan.formula);
  if (subgroup) {
    const message = `subgroup() is for a study's model. To analyse only those patients, write \`subset: ${subgroup.text}\`.`;
    throw new InputError('misplaced-subgroup', message);
  }
  within('`subset`', () => conditionsFor(plan));
  checkOutcome({ model: plan.model, outcome });
  checkPlanModel(plan);
  checkImputation(plan);
  mostRounds(plan);
  if (plan.data === undefined) checkConsortium(plan);
  const problems = new Problems();
  const names = new Set<string>();
  for (const study of plan.studies) {
    if (names.has(study.name)) {
      problems.add(new InputError('duplicate-study', `Two studies are named "${study.name}". Rename one.`));
    }
    names.add(study.name);
    try {
      checkStudy(plan, study);
    } catch (error) {
      problems.add(located(`Study "${study.name}"`, error));
    }
  }
  problems.throwIfAny();
}
