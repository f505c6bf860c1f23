import { canonicalJson } from '#protocol';
import { counted, type Findings } from '../findings.js';
import { openCheckpoint, type Checkpoint } from '../log/checkpoint.js';
import { leafHash } from '../log/merkle.js';
import { openPinnedCheckpoints, type LogPins } from '../log/pins.js';
import { consistencyFault, inclusionFault, type TreeHead } from '../log/proof-checks.js';
import type { Bundle } from './format.js';

function checkInclusion({ entries }: Bundle, checkpoint: Checkpoint, findings: Findings): string {
  entries.forEach(({ entry, proof }, at) => {
    const fault = inclusionFault(leafHash(canonicalJson(entry)), entry.index, proof, checkpoint);
    if (fault) findings.fail(`entries[${at}]`, `Entry ${entry.index} is not in the log: ${fault}.`);
    if (at > 0 && entry.index <= entries[at - 1].entry.index) findings.fail(`entries[${at}]`, 'It is out of order.');
  });
  return `Its ${entries.length} entries are in the log of ${counted(checkpoint.size, 'entry', 'entries')} that the coordinator signed.`;
}

/** The earlier states that the checkpoint is proved to extend, and itself. */
function provedStates({ consistency }: Bundle, checkpoint: Checkpoint, findings: Findings): TreeHead[] {
  const proved = consistency.filter(({ proof, ...earlier }, at) => {
    const fault = consistencyFault(earlier, checkpoint, proof);
    if (fault) findings.fail(`consistency[${at}]`, `The log does not extend this earlier state: ${fault}.`);
    return !fault;
  });
  return [checkpoint, ...proved];
}

function checkWitnessed(bundle: Bundle, origin: string, states: TreeHead[], findings: Findings): string | undefined {
  bundle.summaries.forEach(({ request }, at) => {
    const shown = openCheckpoint(request.payload.log.checkpoint, bundle.coordinator.publicKey);
    if (shown?.origin !== origin) {
      findings.fail(`summaries[${at}].request`, 'It carries no checkpoint of this log.');
    } else if (!states.some(({ size, root }) => size === shown.size && root === shown.root)) {
      findings.fail(
        'consistency',
        `Nothing proves that the log extends the one of ${shown.size} entries that site "${request.payload.site}" was shown.`,
      );
    }
  });
  return bundle.summaries.length > 0
    ? 'That log extends the one that each site was shown when it answered.'
    : undefined;
}

function checkPinned(bundle: Bundle, pinned: Checkpoint, states: TreeHead[], findings: Findings): string {
  const [{ size }] = states;
  const state = states.find((candidate) => candidate.size === pinned.size);
  const remedy = `Get a bundle with the proof: tributary audit bundle ${bundle.run.id} --checkpoint FILE`;
  if (!state && pinned.size > size) {
    findings.cannotCheck(
      'checkpoint',
      `The bundle's log has ${size} entries and yours ${pinned.size}: the bundle is older, or the log was cut short. ${remedy}`,
    );
  } else if (!state) {
    findings.cannotCheck(
      'consistency',
      `The bundle has no proof from your checkpoint of ${pinned.size} entries. ${remedy}`,
    );
  } else if (state.root !== pinned.root) {
    findings.fail(
      'checkpoint',
      `The log was rewritten or forked: at ${pinned.size} entries your root is ${pinned.root}, and the bundle's ${state.root}.`,
    );
  }
  return `That log extends your checkpoint of ${counted(pinned.size, 'entry', 'entries')}.`;
}

/** Ties the bundle's entries to its checkpoint, and that to every checkpoint that a site or the auditor holds. */
export function checkLog(bundle: Bundle, pins: LogPins, findings: Findings): Checkpoint | undefined {
  const { publicKey } = bundle.coordinator;
  const checkpoint = openCheckpoint(bundle.checkpoint, publicKey);
  if (!checkpoint) {
    findings.fail('checkpoint', "It is not a checkpoint signed by the coordinator's key.");
    return undefined;
  }
  findings.check('inclusion', () => checkInclusion(bundle, checkpoint, findings));
  const states = provedStates(bundle, checkpoint, findings);
  findings.check('witnessed', () => checkWitnessed(bundle, checkpoint.origin, states, findings));

  const pinned = openPinnedCheckpoints(checkpoint.origin, publicKey, pins, findings);
  for (const one of pinned) findings.check('checkpoint', () => checkPinned(bundle, one, states, findings));
  const end = bundle.entries.find(({ entry }) => entry.action === 'run.succeeded')?.entry.index ?? 0;
  if (pinned.length > 0 && pinned.every(({ size }) => size <= end)) {
    findings.trust(
      'checkpoint-age',
      `Your checkpoint is older than the result (entry ${end}), so it fixes only the history before it.`,
    );
  }
  findings.trust(
    'completeness',
    'A bundle cannot prove that the log holds nothing more about its run and sites. "tributary audit verify --bundle FILE" checks that.',
  );
  return checkpoint;
}
