// RFC 9162's recursive definitions, read literally. It shares no code with the tree that it checks.
import { createHash } from 'node:crypto';

const sha256 = (...parts) => createHash('sha256').update(Buffer.concat(parts)).digest();

function splitOf(n) {
  let k = 1;
  while (k * 2 < n) k *= 2;
  return k;
}

function mth(leaves) {
  if (leaves.length === 0) return sha256();
  if (leaves.length === 1) return sha256(Buffer.of(0), Buffer.from(leaves[0]));
  const k = splitOf(leaves.length);
  return sha256(Buffer.of(1), mth(leaves.slice(0, k)), mth(leaves.slice(k)));
}

export const literalRoot = (leaves) => mth(leaves).toString('hex');

export function literalInclusion(m, leaves) {
  if (leaves.length === 1) return [];
  const k = splitOf(leaves.length);
  return m < k
    ? [...literalInclusion(m, leaves.slice(0, k)), literalRoot(leaves.slice(k))]
    : [...literalInclusion(m - k, leaves.slice(k)), literalRoot(leaves.slice(0, k))];
}

export function literalConsistency(m, leaves, whole = true) {
  if (m === leaves.length) return whole ? [] : [literalRoot(leaves)];
  const k = splitOf(leaves.length);
  return m <= k
    ? [...literalConsistency(m, leaves.slice(0, k), whole), literalRoot(leaves.slice(k))]
    : [...literalConsistency(m - k, leaves.slice(k), false), literalRoot(leaves.slice(0, k))];
}
