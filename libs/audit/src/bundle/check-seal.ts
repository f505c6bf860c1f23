import { hashOf, isSignedBy } from '#protocol';
import type { Findings } from '../findings.js';
import type { Bundle } from './format.js';

/** The seal leaves nothing uncovered, and its hash for each part tells which one was changed. */
export function checkSeal({ seal, ...parts }: Bundle, findings: Findings): string {
  const signed = isSignedBy(seal, parts.coordinator.publicKey);
  if (!signed) findings.fail('seal', "It is not signed by the coordinator's key that the bundle names.");
  for (const [name, part] of Object.entries(parts)) {
    // A broken seal says nothing about the parts, except that a changed key would break it.
    if (!signed && name !== 'coordinator') continue;
    const [sealed, found] = [seal.payload.parts[name], hashOf(part)];
    if (sealed !== found) {
      findings.fail(name, `It was changed after the bundle was sealed: its hash should be ${sealed}, but is ${found}.`);
    }
  }
  return 'No part of the bundle has changed since the coordinator sealed it.';
}
