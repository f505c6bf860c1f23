// Which stored hashes make up a proof. A store keeps, with each leaf, the subtrees that the leaf completes.
import { joinSubtrees } from './merkle.js';

/** The complete subtree of 2^level leaves that ends with leaf `last`. */
export interface Subtree {
  last: number;
  level: number;
}

/** For each hash of a proof, the subtrees to join. They number O(log n) in all. */
export type ProofPath = Subtree[][];

function floorLog2(count: number): number {
  return count.toString(2).length - 1;
}

function subtreesOf(start: number, end: number): Subtree[] {
  if (start === end) return [];
  const level = floorLog2(end - start);
  return [{ last: start + 2 ** level - 1, level }, ...subtreesOf(start + 2 ** level, end)];
}

/** Walks down from the root toward leaf `index` until `arrived`, collecting the siblings from the bottom up. */
function descend(
  index: number,
  size: number,
  arrived: (start: number, end: number) => boolean,
): { siblings: ProofPath; start: number } {
  if (!(index >= 0 && index < size)) throw new RangeError(`A tree of ${size} leaves has no leaf ${index}.`);
  const siblings: ProofPath = [];
  let [start, end] = [0, size];
  while (!arrived(start, end)) {
    const split = start + 2 ** floorLog2(end - start - 1);
    if (index < split) {
      siblings.unshift(subtreesOf(split, end));
      end = split;
    } else {
      siblings.unshift(subtreesOf(start, split));
      start = split;
    }
  }
  return { siblings, start };
}

/** A path of one hash: the root that the tree had at this size. */
export function rootPath(size: number): ProofPath {
  return [subtreesOf(0, size)];
}

export function inclusionPath(index: number, size: number): ProofPath {
  return descend(index, size, (start, end) => end - start === 1).siblings;
}

export function consistencyPath(fromSize: number, size: number): ProofPath {
  if (fromSize === 0) return [];
  const { siblings, start } = descend(fromSize - 1, size, (_start, end) => end === fromSize);
  return start === 0 ? siblings : [subtreesOf(start, fromSize), ...siblings];
}

export function assembleProof(path: ProofPath, hashOfSubtree: (subtree: Subtree) => string): string[] {
  return path.map((subtrees) => joinSubtrees(subtrees.map(hashOfSubtree)));
}
