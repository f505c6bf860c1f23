// What a plan asks to have imputed, and the combinations that it cannot ask for.
import { InputError, Problems } from '#common';
import type { Imputation, Plan, Study } from '#protocol';
import { labelOf } from '#tables';

/** For the internal rows, or for a study's. Where a plan has no rows of its own, its key stands for every site's. */
export function imputationOf(plan: Plan, study?: Study): Imputation | undefined {
  const isInherited = !study || (plan.data === undefined && study.n === undefined);
  const given = study?.imputation ?? (isInherited ? plan.imputation : undefined);
  const variables = [...new Set(given?.auxiliary)].sort().flatMap((name) => {
    const { levels, missing } = Object.hasOwn(plan.variables, name) ? plan.variables[name] : {};
    if (!levels && !missing?.length) return [];
    return { name, ...(levels && { levels: levels.map(labelOf) }), ...(missing && { missing: missing.map(labelOf) }) };
  });
  return variables.length > 0 ? { ...given, variables } : given;
}

export function checkImputation(plan: Plan): void {
  const problems = new Problems();
  for (const study of plan.studies.filter((one) => imputationOf(plan, one))) {
    const refuse = (code: string, fault: string): void =>
      problems.add(new InputError(code, `Study "${study.name}": ${fault}`));
    if (study.n !== undefined) {
      refuse(
        'imputation-without-rows',
        'its figures are typed in, so it has no rows for `imputation`. Remove that key.',
      );
    } else if (study.overlap !== undefined) {
      refuse(
        'imputation-with-overlap',
        '`imputation` cannot stand beside `overlap`, which takes its figures to be exact for its own patients. Ask it only for variables that are complete there.',
      );
    }
  }
  problems.throwIfAny();
}
