import { distance } from 'fastest-levenshtein';

/** Words that differ by a letter on purpose: stage IIIA and IIIB, or arm A and arm B. */
const CODE = /^(?:[ivx]+[a-d]?|.{0,2})$/;
const OPPOSING = /^(?:non|un|in|ab|dis|fe|wo|a)$/;

/** Edits between two words, of which a swap of neighbours is one. */
function edits(a: string, b: string): number {
  const at = [...a].findIndex((letter, k) => letter !== b[k]);
  const isSwap = at >= 0 && a.length === b.length && a[at] === b[at + 1] && a[at + 1] === b[at];
  return isSwap ? 1 + distance(a.slice(at + 2), b.slice(at + 2)) : distance(a, b);
}

/** Whether a text is the `meant` one but for a slip of the keys. Another digit, code or prefix means something else. */
export function isSlip(text: string, meant: string, most = 1): boolean {
  const [own, other] = [text, meant].map((one) => one.toLowerCase().match(/\p{L}+|\d+|[^\s._]/gu) ?? []);
  if (own.join('') === other.join('')) return true;
  const differing = [...own.keys()].filter((k) => own[k] !== other[k]);
  if (own.length !== other.length || differing.length !== 1) return false;
  const [word, right] = [own[differing[0]], other[differing[0]]];
  if (/\P{L}/u.test(word + right)) return false;
  if (CODE.test(right)) return !CODE.test(word) && word.replace(/(.)\1/u, '$1') === right;
  const [short, long] = [word, right].sort((a, b) => a.length - b.length);
  if (long.endsWith(short) && OPPOSING.test(long.slice(0, -short.length))) return false;
  // In three letters, one that is replaced makes another word: sbp and dbp.
  if (word.length === 3 && right.length === 3) return [...word].sort().join() === [...right].sort().join();
  return edits(word, right) <= most && !(/^hyp(?:er|o)/.test(word) && word[3] !== right[3]);
}

/** The one candidate that `name` is a misspelling of, if there is just one. */
export function nearest(name: string, candidates: Iterable<string>): string | undefined {
  const all = [...new Set(candidates)];
  if (all.includes(name)) return name;
  for (const most of name.length < 7 ? [0, 1] : [0, 1, 2]) {
    const slips = all.filter((candidate) => isSlip(name, candidate, most));
    if (slips.length > 0) return slips.length === 1 ? slips[0] : undefined;
  }
  return undefined;
}

/** A sentence that lists some choices. Of many, it shows those most like `name`. */
export function choices(name: string, candidates: readonly string[]): string {
  if (candidates.length === 0) return 'There are none to choose from.';
  const away = (candidate: string): number => distance(name.toLowerCase(), candidate.toLowerCase());
  const shown = candidates.length > 12 ? candidates.toSorted((a, b) => away(a) - away(b)).slice(0, 12) : candidates;
  return `Choose from ${shown.map((one) => `"${one}"`).join(', ')}${candidates.length > shown.length ? ', …' : '.'}`;
}

/** A sentence to end a message about an unknown name. */
export function suggestion(name: string, candidates: readonly string[]): string {
  const best = nearest(name, candidates);
  return best === undefined ? choices(name, candidates) : `Did you mean "${best}"?`;
}
