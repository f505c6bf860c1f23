import type { Check, ParameterReport, Verdict } from './report.js';

export const CRITERIA = {
  /** The paper's number. From here on, the limits apply with no allowance for Monte Carlo error. */
  replications: 10_000,
  coverage: [0.94, 0.96],
  /** Where populations differ, or rows are sampled by design. */
  widerCoverage: [0.93, 0.97],
  /** The most that a standard deviation may be, as a multiple of the reference. */
  seRatio: 1.03,
  /** How far the mean forecast of a gain may be from the gain that is seen, as a share of it. */
  forecast: 0.15,
  /** The largest share in which the compatibility test may reject studies that agree: half again its level. */
  rejections: 0.075,
  /** The largest share of replications that may fail: figures from the rest would be a selection. */
  failures: 0.01,
  /** In Monte Carlo standard errors. A full run makes some 270 checks, and should rarely miss one by chance. */
  allowance: 3.5,
} as const;

/** `errorAt` gives the Monte Carlo standard error of a figure whose true value is at a limit. */
function check(
  subject: Pick<Check, 'criterion' | 'parameter'>,
  value: number,
  limits: [number, number],
  errorAt: (limit: number) => number,
): Check {
  const nearest = Math.min(Math.max(value, limits[0]), limits[1]);
  const outside = Math.abs(value - nearest) <= CRITERIA.allowance * errorAt(nearest) ? 'within-error' : 'missed';
  return { ...subject, value, limits, verdict: value === nearest ? 'met' : outside };
}

function binomialError(count: number): (share: number) => number {
  return (share) => Math.sqrt((share * (1 - share)) / count);
}

export function checkFailures(completed: number, replications: number): Check {
  const share = (replications - completed) / replications;
  return check({ criterion: 'failures' }, share, [0, CRITERIA.failures], binomialError(replications));
}

export function checkRejections(share: number, completed: number): Check {
  return check({ criterion: 'rejections' }, share, [0, CRITERIA.rejections], binomialError(completed));
}

export function checkCoefficient(
  { name, measured, reference }: ParameterReport,
  completed: number,
  limits: [number, number] = [...CRITERIA.coverage],
): Check[] {
  const { coverage, se, forecast, relativeEfficiency: gain } = measured;
  if (!coverage || !se) return [];
  const checks = [check({ criterion: 'coverage', parameter: name }, coverage.value, limits, binomialError(completed))];
  if (forecast && gain) {
    const around: [number, number] = [1 - CRITERIA.forecast, 1 + CRITERIA.forecast];
    const subject = { criterion: 'forecast', parameter: name } as const;
    checks.push(check(subject, forecast.value / gain.value, around, (limit) => (limit * gain.error) / gain.value));
  }
  if (reference?.se === undefined) return checks;
  const errorAt = (limit: number): number => limit / Math.sqrt(2 * (completed - 1));
  return [
    ...checks,
    check({ criterion: 'se', parameter: name }, se.value, [0, CRITERIA.seRatio * reference.se], errorAt),
  ];
}

export function judge(checks: Check[], replications: number): { verdict: Verdict; criteriaHold: boolean } {
  const worst = (['missed', 'within-error'] as const).find((bad) => checks.some(({ verdict }) => verdict === bad));
  const verdict = worst ?? 'met';
  return { verdict, criteriaHold: replications < CRITERIA.replications ? verdict !== 'missed' : verdict === 'met' };
}
