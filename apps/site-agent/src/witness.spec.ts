import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { signCheckpoint } from '#audit';
import { generateKeyPair } from '#protocol';
import { literalConsistency, literalRoot } from '../../../libs/audit/src/testing/literal-tree.js';
import { Witness } from './witness.js';

const identity = { origin: 'tributary/test', keys: generateKeyPair() };
const coordinator = { origin: identity.origin, publicKey: identity.keys.publicKey };
const history = Array.from({ length: 20 }, (_, index) => `entry ${index}`);
const rewritten = history.with(2, 'another entry');

function update(fromSize, size, entries = history, signer = identity) {
  const leaves = entries.slice(0, size);
  const consistency = fromSize > 0 && fromSize < size ? literalConsistency(fromSize, leaves) : [];
  return { checkpoint: signCheckpoint({ size, root: literalRoot(leaves) }, signer), fromSize, consistency };
}

describe('a witness that keeps a checkpoint of 7 entries', () => {
  let folder;
  let witness;
  beforeEach(() => {
    folder = mkdtempSync(join(tmpdir(), 'tributary-test-'));
    expect(new Witness(folder, coordinator).observe(update(0, 7))).toEqual({ status: 'accepted' });
    witness = new Witness(folder, coordinator);
  });
  afterEach(() => rmSync(folder, { recursive: true }));

  it('accepts the same log again, and keeps a longer one', () => {
    expect(witness.observe(update(3, 7)).status).toBe('accepted');
    expect(witness.observe(update(7, 12)).status).toBe('accepted');
    expect(witness.checkpoint).toBe(update(7, 12).checkpoint);
  });

  it.each([
    ['from nothing', update(0, 12, rewritten)],
    ['from a size that it never kept', update(9, 12)],
    ['in a request that was overtaken', update(3, 5)],
  ])('asks again for a proof %s', (_case, offered) => {
    expect(witness.observe(offered)).toEqual({ status: 'needs-proof' });
    expect(witness.size).toBe(7);
  });

  it.each([
    ['rewritten', update(7, 12, rewritten)],
    ['forked at the same size', update(0, 7, rewritten)],
    ['cut short', update(7, 5)],
  ])('refuses a log that was %s, and keeps both checkpoints as evidence', (_case, offered) => {
    expect(witness.observe(offered)).toMatchObject({ status: 'refused', rule: 'log-rewritten' });
    expect(witness.size).toBe(7);
    const [file] = readdirSync(join(folder, 'conflicts'));
    expect(JSON.parse(readFileSync(join(folder, 'conflicts', file), 'utf8'))).toMatchObject({
      kept: witness.checkpoint,
      offered,
    });
  });

  it.each([
    ['key', { ...identity, keys: generateKeyPair() }],
    ['origin', { ...identity, origin: 'tributary/other' }],
  ])('refuses a checkpoint with another %s', (_case, signer) => {
    expect(witness.observe(update(7, 12, history, signer))).toMatchObject({ status: 'refused', rule: 'log-unsigned' });
  });

  it('trusts afresh after a reset, but not after damage to its file', () => {
    witness.reset();
    expect(witness.observe(update(7, 5, rewritten)).status).toBe('accepted');
    expect(readdirSync(join(folder, 'conflicts'))).toHaveLength(1);

    writeFileSync(join(folder, 'checkpoint.txt'), '');
    expect(() => witness.observe(update(0, 12))).toThrow(/checkpoint\.txt is not a checkpoint/);
  });
});
