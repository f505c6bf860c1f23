import type { Changes } from '#api';
import { fixed, inWords, typeset } from '#report';

const INPUTS = { plan: 'the plan', data: 'the internal data', software: 'the software' };
const MOST_NAMED = 3;

/** What differs from a schedule's previous result, and the estimate that moved most. */
export function changesText({ inputs, estimates }: Changes): string {
  if (inputs.length === 0) return 'No input changed.';
  const phrases = inputs.map(({ input, study, change }) =>
    input === 'summary'
      ? `the summary of “${study}” ${change === 'changed' ? change : `was ${change}`}`
      : `${INPUTS[input]} changed`,
  );
  const rest = phrases.length - MOST_NAMED;
  const listed = inWords(rest > 1 ? [...phrases.slice(0, MOST_NAMED), `${rest} more inputs differ`] : phrases);
  const [largest] = estimates
    .flatMap(({ term, shiftInSe }) => (shiftInSe === null ? [] : [{ term, shiftInSe }]))
    .sort((a, b) => Math.abs(b.shiftInSe) - Math.abs(a.shiftInSe));
  const moved = largest ? ` ${largest.term} moved most, by ${typeset(fixed(largest.shiftInSe, 2))} SE.` : '';
  return `T${listed.slice(1)}.${moved}`;
}
