import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { literalConsistency, literalInclusion, literalRoot } from '../testing/literal-tree.js';
import { Frontier, leafHash } from './merkle.js';
import { consistencyFault, inclusionFault } from './proof-checks.js';
import { assembleProof, consistencyPath, inclusionPath } from './proof-paths.js';

const leaves = Array.from({ length: 64 }, (_, index) => `entry é ${index}`);
const frontier = new Frontier();
const roots = [frontier.root()];
const stored = leaves.map((leaf) => {
  const completed = frontier.append(leafHash(leaf));
  roots.push(frontier.root());
  return completed;
});
const prove = (path) => assembleProof(path, ({ last, level }) => stored[last][level]);
const head = (size) => ({ size, root: roots[size] });
const pairs = leaves.flatMap((_, last) => leaves.slice(0, last + 1).map((_, index) => [index, last + 1]));
const flip = (hash) => (hash[0] === '0' ? '1' : '0') + hash.slice(1);

function corruptions(proof) {
  return [
    [...proof, roots[1]],
    [roots[1], ...proof],
    ...(proof.length > 0 ? [[]] : []),
    ...proof.map((hash, at) => proof.with(at, flip(hash))),
    ...proof.map((_, at) => proof.toSpliced(at, 1)),
    ...proof.slice(1).map((hash, at) => proof.toSpliced(at, 2, hash, proof[at])),
  ];
}

describe('the tree, for every size up to 64', () => {
  it('has the roots that RFC 9162 defines', () => {
    expect(roots).toEqual(roots.map((_, size) => literalRoot(leaves.slice(0, size))));
  });

  it('gives the inclusion proofs that RFC 9162 defines, and accepts them', () => {
    for (const [index, size] of pairs) {
      const proof = prove(inclusionPath(index, size));
      expect(proof).toEqual(literalInclusion(index, leaves.slice(0, size)));
      expect(inclusionFault(leafHash(leaves[index]), index, proof, head(size))).toBeUndefined();
    }
  });

  it('gives the consistency proofs that RFC 9162 defines, and accepts them', () => {
    for (const [index, size] of pairs) {
      const proof = prove(consistencyPath(index + 1, size));
      expect(proof).toEqual(literalConsistency(index + 1, leaves.slice(0, size)));
      expect(consistencyFault(head(index + 1), head(size), proof)).toBeUndefined();
    }
  });

  it('refuses each corrupted inclusion proof', () => {
    const accepted = pairs.filter(([index, size]) => {
      const [leaf, proof, tree] = [leafHash(leaves[index]), prove(inclusionPath(index, size)), head(size)];
      return [
        ...corruptions(proof).map((corrupted) => inclusionFault(leaf, index, corrupted, tree)),
        ...[index - 1, index + 1, index + size].map((other) => inclusionFault(leaf, other, proof, tree)),
        inclusionFault(flip(leaf), index, proof, tree),
        inclusionFault(leaf, index, proof, { size, root: flip(tree.root) }),
        inclusionFault(leaf, index, proof, { size: size * 2, root: tree.root }),
        inclusionFault(leaf, index, proof, head(size - 1)),
      ].includes(undefined);
    });
    expect(accepted).toEqual([]);
  });

  it('refuses each corrupted consistency proof', () => {
    const accepted = pairs.filter(([index, size]) => {
      const [older, newer, proof] = [head(index + 1), head(size), prove(consistencyPath(index + 1, size))];
      return [
        ...corruptions(proof).map((corrupted) => consistencyFault(older, newer, corrupted)),
        consistencyFault({ ...older, root: flip(older.root) }, newer, proof),
        consistencyFault(older, { ...newer, root: flip(newer.root) }, proof),
        consistencyFault({ ...older, size: index }, newer, proof),
        consistencyFault(older, { ...newer, size: size * 2 }, proof),
        consistencyFault(newer, head(index), proof),
      ].includes(undefined);
    });
    expect(accepted).toEqual([]);
  });

  it('extends the empty tree with an empty proof', () => {
    expect(consistencyFault(head(0), head(9), prove(consistencyPath(0, 9)))).toBeUndefined();
  });
});

it('reads O(log n) stored hashes for a proof, past 2³² leaves too', () => {
  const cases = fc
    .integer({ min: 2, max: 2 ** 48 })
    .chain((size) => fc.tuple(fc.integer({ min: 1, max: size - 1 }), fc.constant(size)));
  fc.assert(
    fc.property(cases, ([index, size]) => {
      const siblings = inclusionPath(index, size).flat();
      expect(siblings.reduce((sum, { level }) => sum + 2 ** level, 1)).toBe(size);
      for (const read of [siblings, consistencyPath(index, size).flat()]) {
        expect(read.length).toBeLessThanOrEqual(2 * Math.ceil(Math.log2(size)));
      }
    }),
    { seed: 9162 },
  );
});

it('takes nothing for a hash that is not one, and only one root for an empty log', () => {
  expect(inclusionFault('', 0, [], { size: 1, root: '' })).toMatch(/not 32 bytes/);
  expect(inclusionFault(roots[1], 0.5, [], head(1))).toMatch(/whole number/);
  expect(consistencyFault(head(0), { size: 0, root: roots[1] }, [])).toBeDefined();
  expect(consistencyFault({ size: 0, root: roots[1] }, head(0), [])).toBeDefined();
  expect(consistencyFault(head(0), head(0), [])).toBeUndefined();
});
