import { parse } from 'yaml';
import { checkStudies } from '#analysis';
import { fields, type Submission } from '#api';
import { InputError, Problems } from '#common';
import { parsePlan, type Plan, type Study } from '#protocol';
import type { Outline } from './plan-version.entity.js';

function faultOf(study: Study): string | undefined {
  if (study.data !== undefined)
    return 'a coordinator takes no "data" for a study. Name the site that holds it: "site: NAME".';
  if (typeof study.summary === 'string') {
    return 'a coordinator reads no summary file. Put its content in the plan, as "tributary plans submit" does.';
  }
  return undefined;
}

/** A checked plan that names no file and holds no rows. */
export function readDeployablePlan(submission: Submission): { plan: Plan; outline: Outline } {
  const plan = 'text' in submission ? parsePlan(parse(submission.text)) : parsePlan(submission.plan);
  const { model, formula, data, studies } = plan;
  if (typeof data !== 'string') {
    throw new InputError(
      'rows-in-plan',
      'A coordinator takes no rows. Set "data" to the name of a registered data set.',
    );
  }

  const problems = new Problems();
  for (const { name } of [plan, ...studies]) {
    if (fields.name.safeParse(name).success) continue;
    problems.add(new InputError('invalid-plan', `The name ${JSON.stringify(name)} holds a control character.`));
  }
  for (const study of studies) {
    const fault = faultOf(study);
    if (fault) problems.add(new InputError('file-in-plan', `Study "${study.name}": ${fault}`));
  }
  problems.throwIfAny();
  checkStudies(plan);

  const siteStudies = studies.flatMap(({ name, site }) => (site === undefined ? [] : [{ study: name, site }]));
  return { plan, outline: { model, formula, dataset: data, siteStudies } };
}
