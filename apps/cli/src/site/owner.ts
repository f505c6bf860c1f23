import { statSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '#common';

/** A site's files are private, so whatever root wrote into another user's folder would be closed to its agent. */
export function requireOwner(folder: string): void {
  if (process.getuid?.() !== 0) return;
  let owner = 0;
  try {
    owner = statSync(join(folder, 'key.pem')).uid;
  } catch {
    // The command says what is wrong with the folder.
  }
  if (owner === 0) return;
  throw new InputError(
    'wrong-user',
    `${folder} belongs to user id ${owner}, whose agent could not read what root writes there. Run this as that user, with "runuser -u NAME --" or "sudo -u NAME".`,
  );
}
