import type { Changes } from '#api';
import type { Result } from '#protocol';
import type { Inputs } from './run.entities.js';

export interface Outcome {
  inputs: Inputs;
  result: Result;
}

/** What a result says of a study besides its figures: why it is missing, or since when its summary stands. */
function statusOf({ result }: Outcome, study: string): string | undefined {
  const standing = result.warnings.find((warning) => warning.code === 'earlier-summary' && warning.study === study);
  return standing?.message ?? result.missing.find(({ name }) => name === study)?.reason;
}

function changedInputs(previous: Outcome, current: Outcome): Changes['inputs'] {
  const [before, after] = [previous.inputs, current.inputs];
  const changes: Changes['inputs'] = [];
  if (before.planHash !== after.planHash) changes.push({ input: 'plan', change: 'changed' });
  if (before.dataHash !== after.dataHash) changes.push({ input: 'data', change: 'changed' });
  if (before.software !== after.software) changes.push({ input: 'software', change: 'changed' });

  const [was, is] = [before, after].map(({ summaries }) => new Map(summaries.map(({ study, hash }) => [study, hash])));
  const missing = current.result.missing.map(({ name }) => name);
  for (const study of new Set([...is.keys(), ...was.keys(), ...missing])) {
    if (was.get(study) !== is.get(study)) {
      const change = !was.has(study) ? 'added' : !is.has(study) ? 'removed' : 'changed';
      changes.push({ input: 'summary', study, change });
    } else if (statusOf(previous, study) !== statusOf(current, study)) {
      changes.push({ input: 'status', study, change: 'changed' });
    }
  }
  if (changes.length > 0) return changes;
  // The same first answers lead to the same later ones, unless a site missed a round.
  const laterOf = ({ summaries }: Inputs, study: string): string[] =>
    summaries.find((one) => one.study === study)?.later ?? [];
  return after.summaries.flatMap(({ study, later = [] }) =>
    later.join() === laterOf(before, study).join() ? [] : { input: 'status', study, change: 'changed' },
  );
}

/** What differs between two results' inputs, and how far each term that both have has moved. */
export function compareOutcomes(previous: Outcome, current: Outcome): Omit<Changes, 'previousRunId'> {
  const inputs = changedInputs(previous, current);
  if (inputs.length === 0) return { inputs, estimates: [] };
  const earlier = new Map(previous.result.coefficients.map((coefficient) => [coefficient.term, coefficient]));
  const estimates = current.result.coefficients.flatMap(({ term, estimate }) => {
    const before = earlier.get(term);
    if (!before) return [];
    const shift = estimate - before.estimate;
    // Population figures can fix an estimate exactly, and then it has no standard error to measure by.
    return [{ term, previous: before.estimate, estimate, shift, shiftInSe: before.se > 0 ? shift / before.se : null }];
  });
  return { inputs, estimates };
}
