import { InputError } from '#common';
import { keyIdOf } from '#protocol';
import type { Findings } from '../findings.js';
import { openCheckpoint, type Checkpoint } from './checkpoint.js';

/** What an auditor already trusts. */
export interface LogPins {
  /** The coordinator's public key, or its id. */
  key?: string;
  /** Signed notes from earlier, or from a site. */
  checkpoints?: string[];
}

export function isKey(pinned: string, publicKey: string): boolean {
  const key = pinned.trim().toLowerCase();
  if (!/^([0-9a-f]{32}){1,2}$/.test(key)) {
    throw new InputError(
      'invalid-key',
      `"${pinned}" is neither a public key (64 hexadecimal digits) nor a key's id (32).`,
    );
  }
  return key === publicKey || key === keyIdOf(publicKey);
}

export function checkPinnedKey(publicKey: string, { key }: LogPins, findings: Findings): string | undefined {
  if (key !== undefined) {
    if (!isKey(key, publicKey))
      findings.fail('coordinator', `Its key is ${publicKey}, not the ${key} that you pinned.`);
    return "The coordinator's key is the one that you pinned.";
  }
  findings.trust(
    'coordinator-key',
    "The coordinator's key is not pinned: anyone could sign all this with a key of their own. Get the key from a site's steward, and pass --key.",
  );
  return undefined;
}

/** The pinned checkpoints that belong to this log. Any other is a failure. */
export function openPinnedCheckpoints(
  origin: string,
  publicKey: string,
  { checkpoints = [] }: LogPins,
  findings: Findings,
): Checkpoint[] {
  if (checkpoints.length === 0) {
    findings.trust(
      'checkpoint',
      "No checkpoint is pinned: whoever holds the coordinator's key could have rewritten the log. Pass --checkpoint with one that you or a site kept.",
    );
  }
  return checkpoints.flatMap((note) => {
    const pinned = openCheckpoint(note, publicKey);
    if (pinned?.origin === origin) return [pinned];
    findings.fail('checkpoint', 'The checkpoint that you pinned belongs to another log, or has been altered.');
    return [];
  });
}
