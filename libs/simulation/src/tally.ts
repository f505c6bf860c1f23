import { checkCoefficient, checkFailures, checkRejections } from './criteria.js';
import type { Setting } from './design.js';
import type { Outcome } from './replicate.js';
import type { SettingReport } from './report.js';
import { average, measure } from './statistics.js';

/** A setting's figures and checks. The outcomes come in the order of their replications, so sums round alike. */
export function tally(setting: Setting<unknown>, outcomes: Outcome[]): SettingReport {
  const { label, misspecified = false } = setting;
  const results = outcomes.filter((outcome) => 'observations' in outcome);
  const completed = results.length;
  const failures: Record<string, number> = {};
  for (const outcome of outcomes) {
    if ('failure' in outcome) failures[outcome.failure] = (failures[outcome.failure] ?? 0) + 1;
  }

  const parameters = setting.parameters.map(({ name, truth, reference }, j) => {
    const observations = results.map((result) => result.observations[j]);
    return { name, truth, measured: completed > 1 ? measure(observations, truth) : {}, reference };
  });
  const rejected = completed > 1 ? average(results.map((result) => Number(result.rejected))) : undefined;
  const judged = parameters.filter((_, j) => !misspecified && !('study' in setting.parameters[j].source));
  return {
    label,
    misspecified,
    completed,
    failures,
    rejected,
    parameters,
    checks: [
      ...judged.flatMap((parameter) => checkCoefficient(parameter, completed, setting.coverage)),
      ...(rejected && !misspecified && !setting.truth ? [checkRejections(rejected.value, completed)] : []),
      checkFailures(completed, outcomes.length),
    ],
  };
}
