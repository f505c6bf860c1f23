// A study of some patients only must be compared with the same patients.
import { implies, parseCriteria, parseFormula } from '#formula';
import type { Plan, Study } from '#protocol';
import { conditionsFor } from '../../studies/eligibility.js';
import { subgroupText } from '../../studies/figures.js';
import { reducedFormula } from '../../studies/questions.js';
import { hasBareFigure } from '../../studies/typed-figures.js';
import type { Finding } from './wording.js';

function subgroupsOf({ models, survival, incidence = [] }: Study): string[] {
  return [
    ...models.map((model) => subgroupText({ subgroup: reducedFormula(model).subgroup?.text })),
    ...[...survival, ...incidence].map(subgroupText),
  ];
}

function narrowerSubset(plan: Plan, study: Study): Finding[] {
  if (study.subset === undefined) return [];
  const { outcome, variables } = parseFormula(plan.formula);
  const modelled = [...variables, ...study.models.flatMap((model) => parseFormula(model.formula).variables)];
  // The rows drawn from a study are compared with it as they are.
  const known = [...conditionsFor(plan), ...(study.overlap && study.overlap !== 'all' ? [study.overlap] : [])];
  const subgroups = subgroupsOf(study);
  return parseCriteria(study.subset).flatMap((criterion): Finding[] => {
    const name = criterion.variables.find((one) => modelled.includes(one));
    if (name === undefined || known.some((condition) => implies(condition, criterion))) return [];
    const finding = `its \`subset\` keeps only ${criterion.text}, which restricts ${name}`;
    const code = 'subset-without-subgroup';
    if (criterion.variables.some((one) => outcome.variables.includes(one))) {
      const remedy = 'No `subgroup` can mend that: remove the condition, or move it to the plan.';
      return [[code, `${finding}. Rows that are picked by their outcome give biased figures. ${remedy}`]];
    }
    if (!subgroups.every((subgroup) => implies(subgroup, criterion))) {
      const remedy = `Give each of its models and rows \`subgroup: ${criterion.text}\`, or move the condition to the plan.`;
      return [[code, `${finding}, but its figures are compared with those of all patients. ${remedy}`]];
    }
    const means = 'but its `means` are matched to all patients, and a mean can name no subgroup. Leave them out.';
    return study.means.length > 0 ? [[code, `${finding}, ${means}`]] : [];
  });
}

/** Figures that are all of one subgroup may come from a study of nobody else. */
function oneSubgroup({ model }: Plan, study: Study): Finding[] {
  const [subgroup, another] = new Set(subgroupsOf(study));
  if (study.n === undefined || another !== undefined || subgroup === subgroupText({})) return [];
  const usesSize = study.n !== 'population' && study.models.length > 0 && hasBareFigure({ ...study, means: [] }, model);
  const [key, remedy] = usesSize ? ['`n` is', 'give each figure an `se` or a `ci`'] : ['`means` are', 'leave them out'];
  if (!usesSize && study.means.length === 0) return [];
  const message = `all its figures are of ${subgroup}, but its ${key} taken to describe all patients, in that subgroup or not. If the study had only such patients, ${remedy}.`;
  return [['one-subgroup', message]];
}

export const restrictions = (plan: Plan, study: Study): Finding[] => [
  ...narrowerSubset(plan, study),
  ...oneSubgroup(plan, study),
];
