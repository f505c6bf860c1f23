import {
  checkStudies,
  checkSummary,
  mostRounds,
  parsePlanText,
  planUsage,
  studyUsage,
  suppliedSummaries,
  variablesOf,
} from '#analysis';
import { fields, holdsPatients, PATIENT_TABLE, type Submission } from '#api';
import { InputError, Problems, within } from '#common';
import { hashOf, parsePlan, type Plan, type Study } from '#protocol';
import type { Outline } from './plan-version.entity.js';

function faultOf(study: Study): string | undefined {
  if (study.data !== undefined)
    return 'a coordinator takes no "data" for a study. Name the site that holds it: "site: NAME".';
  if (typeof study.summary === 'string') {
    return 'a coordinator reads no summary file. Put its content in the plan, as "tributary plans submit" does.';
  }
  return undefined;
}

/** A site answers every question from its one file, and the update takes studies to be independent. */
function sharedSite({ name, site }: Study, studies: Study[]): InputError | undefined {
  const first = site === undefined ? undefined : studies.find((other) => other.site === site);
  if (!first || first.name === name) return undefined;
  const message = `Studies "${first.name}" and "${name}" both name the site "${site}", whose patients would count twice. Put all its figures in one study.`;
  return new InputError('shared-site', message);
}

export interface DeployablePlan {
  plan: Plan;
  hash: string;
  outline: Outline;
  /** The variables that the internal data must have, and those of each study that a site answers for. */
  variables: { internal: string[]; bySite: string[][] };
}

/** Checks a submission, given as JSON text. The plan in it may name no file and hold no rows. */
export function readDeployablePlan(json: string): DeployablePlan {
  const submission = JSON.parse(json) as Submission;
  const plan = 'text' in submission ? parsePlanText(submission.text, 'The plan') : parsePlan(submission.plan);
  const { model, formula, data, studies } = plan;
  if (typeof data === 'object') {
    throw new InputError(
      'rows-in-plan',
      'A coordinator takes no rows. Set "data" to the name of a registered data set.',
    );
  }
  if (holdsPatients(plan)) throw new InputError('patients-in-plan', PATIENT_TABLE);

  const problems = new Problems();
  for (const { name } of [plan, ...studies]) {
    if (fields.name.safeParse(name).success) continue;
    problems.add(new InputError('invalid-plan', `The name ${JSON.stringify(name)} holds a control character.`));
  }
  for (const study of studies) {
    const fault = faultOf(study);
    if (fault) problems.add(new InputError('file-in-plan', `Study "${study.name}": ${fault}`));
    const shared = sharedSite(study, studies);
    if (shared) problems.add(shared);
  }
  problems.throwIfAny();
  checkStudies(plan);
  for (const [name, summary] of suppliedSummaries(plan)) {
    within(`Study "${name}"`, () => checkSummary(summary, summary.question));
  }

  const siteStudies = studies.flatMap(({ name, site }) => (site === undefined ? [] : [{ study: name, site }]));
  const bySite = studies.filter(({ site }) => site !== undefined).map((study) => variablesOf(studyUsage(plan, study)));
  const outline = { model, formula, purpose: plan.purpose, dataset: data ?? '', rounds: mostRounds(plan), siteStudies };
  return { plan, hash: hashOf(plan), outline, variables: { internal: variablesOf(planUsage(plan)), bySite } };
}
