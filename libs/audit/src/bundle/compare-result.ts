import * as z from 'zod';
import type { Result, Warning } from '#protocol';
import { pathText, type Findings } from '../findings.js';
import { describeDifference, differences, valueAt, type Path } from './differences.js';
import type { Owed } from './earlier-results.js';

const warningsSchema = z.array(z.strictObject({ code: z.string(), message: z.string(), study: z.string().optional() }));

/** No scale is a fixed number of a variable's units, so small units give a forger no room. */
function scaleIn(result: Result, path: Path): number {
  const near = (...keys: Path): number => Number(valueAt(result, [...path.slice(0, -1), ...keys]) ?? 0);
  const errorIn = (matrix: Path, j: Path[number]): number => Math.sqrt(Number(valueAt(result, [...matrix, j, j]) ?? 0));
  const [row, column] = path.slice(-2);
  if (path.at(-3) === 'covariance') return errorIn(path.slice(0, -2), row) * errorIn(path.slice(0, -2), column);
  if (row === 'estimates') return errorIn([...path.slice(0, -2), 'covariance'], column);
  switch (column) {
    case 'estimate':
    case 'lower':
    case 'upper':
      return near('se');
    case 'predicted':
      return near('reported', 'se');
    case 'statistic':
    case 'z':
      return 1;
    case 'p':
      // Doubles lose their digits below this.
      return 1e-300;
    default:
      return 0;
  }
}

function compareWarnings(stored: unknown, recomputed: Warning[], owed: Owed, findings: Findings): void {
  const { data: unmatched } = warningsSchema.safeParse(stored);
  if (!unmatched) return findings.fail('result.warnings', 'It must be a list of warnings.');
  for (const { code, study, message } of recomputed) {
    const at = unmatched.findIndex((warning) => warning.code === code && warning.study === study);
    if (at >= 0) {
      const [match] = unmatched.splice(at, 1);
      if (match.message !== message)
        findings.note('warning-reworded', `This release words the result's warning "${code}" differently: ${message}`);
    } else if (owed.warning(code)) {
      findings.fail('result.warnings', `The result suppresses the warning "${code}": ${message}`);
    } else {
      findings.note('warning-added', `This release gives a warning, "${code}", that the result lacks: ${message}`);
    }
  }
  for (const { code } of unmatched) {
    if (owed.withdrawn(code))
      findings.note('warning-withdrawn', `This release would not give the result's warning "${code}".`);
    else findings.fail('result.warnings', `The result has a warning "${code}" that recomputation does not give.`);
  }
}

/** Holds a stored result to a recomputed one, which a later release may have given more fields and warnings. */
export function compareResult(
  stored: Record<string, unknown>,
  recomputed: Result,
  owed: Owed,
  source: string,
  findings: Findings,
): void {
  const [{ warnings: storedWarnings, ...storedValues }, { warnings, ...values }] = [stored, recomputed];
  for (const difference of differences(storedValues, values, (path) => scaleIn(recomputed, path))) {
    const { path } = difference;
    if (difference.stored === undefined && !owed.field(path)) {
      const field = ['result', ...path.filter((key) => typeof key === 'string')].join('.');
      findings.note('field-added', `This release also computes ${field}, which the result lacks.`);
    } else {
      findings.fail(pathText(['result', ...path]), describeDifference(difference, source));
    }
  }
  compareWarnings(storedWarnings, warnings, owed, findings);
}
