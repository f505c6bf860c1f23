import { Refusal } from '../http/refusal.js';
import type { PlanVersion } from './plan-version.entity.js';

export const erasedText = ({ name, version }: Pick<PlanVersion, 'name' | 'version'>): string =>
  `Version ${version} of the plan "${name}" was erased, with its results. The audit log says when and why, under "plan.erased".`;

export function refuseErased(plan: Pick<PlanVersion, 'name' | 'version' | 'erasedAt'>): void {
  if (plan.erasedAt) throw new Refusal(410, 'plan-erased', erasedText(plan));
}
