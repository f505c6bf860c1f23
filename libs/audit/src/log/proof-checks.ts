// RFC 9162, sections 2.1.3.2 and 2.1.4.2. Each check returns what is wrong, or nothing if the proof holds.
import { EMPTY_ROOT, nodeHash } from './merkle.js';

export interface TreeHead {
  size: number;
  root: string;
}

const half = (position: number): number => Math.floor(position / 2);

/** Climbs from the node at `position` of a level that ends at `last`. `left` leaves out the siblings to the right. */
function climb(
  seed: string,
  position: number,
  last: number,
  siblings: readonly string[],
): { root: string; left: string } | undefined {
  let [root, left] = [seed, seed];
  for (const sibling of siblings) {
    if (last === 0) return undefined;
    if (position % 2 === 1 || position === last) {
      [root, left] = [nodeHash(sibling, root), nodeHash(sibling, left)];
      while (position % 2 === 0) [position, last] = [half(position), half(last)];
    } else {
      root = nodeHash(root, sibling);
    }
    [position, last] = [half(position), half(last)];
  }
  return last === 0 ? { root, left } : undefined;
}

const WRONG_LENGTH = 'the proof has the wrong number of hashes';

/** Decoding hexadecimal stops at the first stray character without a word, so form is checked before anything is hashed. */
function formFault(sizes: number[], hashes: string[]): string | undefined {
  if (!sizes.every((size) => Number.isSafeInteger(size) && size >= 0))
    return 'a size or an index is not a whole number';
  return hashes.every((hash) => /^[0-9a-f]{64}$/.test(hash)) ? undefined : 'a hash is not 32 bytes in hexadecimal';
}

function rootFault(computed: string, { size, root }: TreeHead): string | undefined {
  return computed === root ? undefined : `at size ${size} the root should be ${root}, but comes to ${computed}`;
}

export function inclusionFault(
  leaf: string,
  index: number,
  proof: readonly string[],
  tree: TreeHead,
): string | undefined {
  if (index < 0 || index >= tree.size) return `a log of ${tree.size} entries has no entry ${index}`;
  const malformed = formFault([index, tree.size], [leaf, tree.root, ...proof]);
  if (malformed) return malformed;
  const top = climb(leaf, index, tree.size - 1, proof);
  return top ? rootFault(top.root, tree) : WRONG_LENGTH;
}

export function consistencyFault(older: TreeHead, newer: TreeHead, proof: readonly string[]): string | undefined {
  const malformed = formFault([older.size, newer.size], [older.root, newer.root, ...proof]);
  if (malformed) return malformed;
  if (newer.size === 0 && newer.root !== EMPTY_ROOT) return rootFault(EMPTY_ROOT, newer);
  if (older.size > newer.size) return `the log had ${older.size} entries, and now has only ${newer.size}`;
  if (older.size === 0 || older.size === newer.size) {
    return proof.length > 0 ? WRONG_LENGTH : rootFault(older.size === 0 ? EMPTY_ROOT : newer.root, older);
  }
  let [position, last] = [older.size - 1, newer.size - 1];
  while (position % 2 === 1) [position, last] = [half(position), half(last)];
  // An older tree that is complete is itself a node of the newer one, and the proof leaves it out.
  const hashes = position === 0 ? [older.root, ...proof] : proof;
  const top = climb(hashes[0], position, last, hashes.slice(1));
  return top ? (rootFault(top.left, older) ?? rootFault(top.root, newer)) : WRONG_LENGTH;
}
