import type { Changes } from '#api';
import { fixed, inWords, typeset } from '#report';

const INPUTS = { plan: 'The plan', data: 'The internal data', software: 'The software' };
const OF_STUDIES = {
  'summary changed': 'New figures from',
  'summary added': 'Now with',
  'summary removed': 'Now without',
  'status changed': 'Other warnings about',
};
const MOST_NAMED = 3;

function inputSentences(inputs: Changes['inputs']): string[] {
  const ofStudies = Object.entries(OF_STUDIES).flatMap(([kind, opening]) => {
    const names = inputs.flatMap(({ input, change, study }) => (`${input} ${change}` === kind ? `“${study}”` : []));
    if (names.length === 0) return [];
    return `${opening} ${names.length > MOST_NAMED ? `${names.length} studies` : inWords(names)}.`;
  });
  return [
    ...inputs.flatMap(({ input }) => (input === 'summary' || input === 'status' ? [] : `${INPUTS[input]} changed.`)),
    ...ofStudies,
  ];
}

/** What differs from a schedule's previous result, and the estimate that moved most. */
export function changesText({ inputs, estimates }: Changes): string {
  if (inputs.length === 0) return 'No input changed.';
  const largest = estimates
    .flatMap(({ term, shiftInSe }) => (shiftInSe === null ? [] : [{ term, shiftInSe }]))
    .sort((a, b) => Math.abs(b.shiftInSe) - Math.abs(a.shiftInSe))
    .slice(0, 1)
    .map(({ term, shiftInSe }) => `Largest move: ${term}, ${typeset(fixed(shiftInSe, 2))} SE.`);
  return [...inputSentences(inputs), ...largest].join(' ');
}
