// The Merkle tree of RFC 9162, section 2.1. Hashes are hexadecimal. Sizes may pass 2³², so there are no bit operators.
import { hash } from 'node:crypto';

export const EMPTY_ROOT = hash('sha256', '');

export function leafHash(text: string): string {
  return hash('sha256', `\0${text}`);
}

export function nodeHash(left: string, right: string): string {
  return hash('sha256', Buffer.from(`01${left}${right}`, 'hex'));
}

/** The root over adjacent complete subtrees, given from left (largest) to right. */
export function joinSubtrees(hashes: readonly string[]): string {
  return hashes.length === 0 ? EMPTY_ROOT : hashes.reduceRight((right, left) => nodeHash(left, right));
}

/** The right edge of a growing tree: one hash for each set bit of its size, which is all that appending needs. */
export class Frontier {
  constructor(
    public size = 0,
    readonly hashes: string[] = [],
  ) {}

  /** Adds a leaf, and returns the hashes of the subtrees that it completes: of 1, 2, 4, … leaves. */
  append(leaf: string): string[] {
    const completed = [leaf];
    let top = leaf;
    for (let position = this.size; position % 2 === 1; position = (position - 1) / 2) {
      top = nodeHash(this.hashes.pop() as string, top);
      completed.push(top);
    }
    this.hashes.push(top);
    this.size += 1;
    return completed;
  }

  root(): string {
    return joinSubtrees(this.hashes);
  }
}
