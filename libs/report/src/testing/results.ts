import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { fit, loadPlan } from '#analysis';

/** The result of an example plan, after `change` has had its way with it. */
export async function exampleResult(name, change = (_plan) => {}) {
  const plan = await loadPlan(join(fileURLToPath(new URL('../../../../examples', import.meta.url)), `${name}.yaml`));
  change(plan);
  return fit(plan);
}

function inference(estimate, se) {
  return { estimate, se, lower: estimate - 1.96 * se, upper: estimate + 1.96 * se, p: 0.5 };
}

export function coefficient(term, [estimate, se], internal = [estimate, se]) {
  return {
    term,
    ...inference(estimate, se),
    internal: inference(...internal),
    relativeEfficiency: (internal[1] / se) ** 2,
  };
}
