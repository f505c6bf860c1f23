import type { Plan, Study } from '#protocol';
import { planUsage, studyUsage, variablesOf } from './questions.js';

/** The plan's declarations without those for columns that only other studies need, which this one may well lack. */
export function declaredFor(plan: Plan, study: Study): Plan['variables'] {
  const own = variablesOf(studyUsage(plan, study));
  const elsewhere = variablesOf(planUsage(plan)).filter((name) => !own.includes(name));
  return Object.fromEntries(Object.entries(plan.variables).filter(([name]) => !elsewhere.includes(name)));
}
