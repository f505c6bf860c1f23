import { distance } from 'fastest-levenshtein';

/** The candidate that `name` is most likely a misspelling of. */
export function nearest(name: string, candidates: Iterable<string>): string | undefined {
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(name.length / 2)) + 1;
  for (const candidate of candidates) {
    const edits = distance(name.toLowerCase(), candidate.toLowerCase());
    if (edits < bestDistance && edits < Math.max(name.length, candidate.length)) {
      [best, bestDistance] = [candidate, edits];
    }
  }
  return best;
}

/** A sentence to end a message about an unknown name: the nearest candidate, or else the choices. */
export function suggestion(name: string, candidates: readonly string[]): string {
  const best = nearest(name, candidates);
  if (best !== undefined) return `Did you mean "${best}"?`;
  if (candidates.length === 0) return 'There are none to choose from.';
  const shown = candidates.slice(0, 12).map((candidate) => `"${candidate}"`);
  return `Choose from ${shown.join(', ')}${candidates.length > shown.length ? ', …' : '.'}`;
}
