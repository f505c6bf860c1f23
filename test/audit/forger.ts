// An operator who holds the coordinator's key and database, and covers a change as well as anyone can.
import { sealBundle, signCheckpoint, originOf } from '#audit';
import { canonicalJson, hashOf } from '#protocol';
import { literalConsistency, literalInclusion, literalRoot } from '../../libs/audit/src/testing/literal-tree.js';

export function reseal({ format, version, seal, ...content }, keys) {
  return JSON.stringify(sealBundle(content, keys));
}

/**
 * Applies `change` to a bundle, then logs the new hashes of its aggregates and result, rebuilds the tree from `log`
 * with the bundle's entries in their places, and signs the checkpoint and the seal.
 */
export function forge(text, log, keys, change) {
  const bundle = JSON.parse(text);
  change(bundle);
  const succeeded = bundle.entries.find(({ entry }) => entry.action === 'run.succeeded');
  Object.assign(succeeded?.entry.hashes ?? {}, {
    ...(bundle.aggregates && { aggregates: hashOf(bundle.aggregates) }),
    result: hashOf(bundle.result),
  });

  const leaves = [...log];
  for (const { entry } of bundle.entries) leaves[entry.index] = canonicalJson(entry);
  for (const shown of bundle.entries) shown.proof = literalInclusion(shown.entry.index, leaves);
  bundle.consistency = bundle.consistency.map(({ size }) => ({
    size,
    root: literalRoot(leaves.slice(0, size)),
    proof: literalConsistency(size, leaves),
  }));
  const head = { size: leaves.length, root: literalRoot(leaves) };
  bundle.checkpoint = signCheckpoint(head, { origin: originOf(keys.publicKey), keys });
  return reseal(bundle, keys);
}

export async function leavesOf(audit) {
  return (await (await audit.exportLog()).text()).trimEnd().split('\n').slice(1);
}
