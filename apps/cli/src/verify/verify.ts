import { verifyBundle } from '#audit';
import { InputError } from '#common';
import type { VerifyCommandOptions } from './options.js';
import { terminalProgress } from '../progress.js';
import { readKey, readPins, readWhole } from './files.js';
import { show } from './layout.js';
import { describeVerification } from './verification-text.js';

async function readSiteKey(pin: string): Promise<[site: string, key: string]> {
  const at = pin.lastIndexOf('=');
  if (at < 1) throw new InputError('invalid-key', `Write --site-key as NAME=KEY, not "${pin}".`);
  return [pin.slice(0, at), await readKey(pin.slice(at + 1))];
}

export async function verifyFile(path: string, options: VerifyCommandOptions): Promise<void> {
  const pins = await readPins(options);
  const siteKeys = await Promise.all((options.siteKey ?? []).map(readSiteKey));
  const onProgress = terminalProgress();
  const verification = await verifyBundle(await readWhole(path), {
    ...pins,
    siteKeys,
    data: options.data,
    onProgress,
  }).finally(onProgress.clear);
  show(verification, options, describeVerification);
  if (!verification.ok) process.exitCode = 1;
}
