import { labelsNamed, needsOf, parseCriteria, type Criterion, type Usage } from '#formula';
import type { DeclaredVariable, Plan, Study, Subset } from '#protocol';
import { labelOf } from '#tables';

export const criteriaOf = (subset: Subset | undefined): Criterion[] => subset?.conditions.flatMap(parseCriteria) ?? [];

const conditionsOf = (subset: string | undefined): string[] =>
  subset === undefined ? [] : parseCriteria(subset).map(({ text }) => text);

/** What a study's rows must meet: the plan's criteria and then its own. Typed figures have no rows to pick. */
export function conditionsFor(plan: Plan, study?: Study): string[] {
  return study?.n === undefined ? [...new Set([...conditionsOf(plan.subset), ...conditionsOf(study?.subset)])] : [];
}

/** The part of a usage that picks rows: the internal ones, or those of a study whose figures need `usage`. */
export function eligibility(plan: Plan, study?: Study, usage?: Usage): Pick<Usage, 'subset' | 'everywhere'> {
  const conditions = conditionsFor(plan, study);
  if (conditions.length === 0) return {};
  const everywhere = conditionsOf(plan.subset);
  // A site may well have no row with a label that the plan leaves out. The internal rows have shown that it is spelt
  // rightly, and coding will refuse another spelling there.
  const vouchedFor = usage && plan.data !== undefined ? needsOf(usage).variables : [];
  const names = [...new Set(criteriaOf({ conditions }).flatMap(({ variables }) => variables))].sort();
  const variables = names.flatMap((name) => {
    const declared: DeclaredVariable = Object.hasOwn(plan.variables, name) ? plan.variables[name] : {};
    const levels = declared.levels?.map(labelOf) ?? (vouchedFor.includes(name) ? labelsNamed(name, everywhere) : []);
    const missing = declared.missing?.map(labelOf) ?? [];
    const known = { ...(levels.length > 0 && { levels }), ...(missing.length > 0 && { missing }) };
    return Object.keys(known).length > 0 ? { name, ...known } : [];
  });
  return { subset: { conditions, ...(variables.length > 0 && { variables }) }, everywhere };
}
