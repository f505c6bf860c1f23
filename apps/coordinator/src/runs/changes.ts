import type { Changes } from '#api';
import type { StoredResult } from './run.entities.js';

type Outcome = Pick<StoredResult, 'inputs' | 'result'>;

function changedInputs({ inputs: before }: Outcome, { inputs: after }: Outcome): Changes['inputs'] {
  const changes: Changes['inputs'] = [];
  if (before.planHash !== after.planHash) changes.push({ input: 'plan', change: 'changed' });
  if (before.dataHash !== after.dataHash) changes.push({ input: 'data', change: 'changed' });
  if (before.software !== after.software) changes.push({ input: 'software', change: 'changed' });

  const [was, is] = [before, after].map(({ summaries }) => new Map(summaries.map(({ study, hash }) => [study, hash])));
  for (const study of new Set([...is.keys(), ...was.keys()])) {
    if (was.get(study) === is.get(study)) continue;
    changes.push({
      input: 'summary',
      study,
      change: !was.has(study) ? 'added' : !is.has(study) ? 'removed' : 'changed',
    });
  }
  return changes;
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
