import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import * as z from 'zod';
import { readStored, writeStored } from '#disclosure';

const secretSchema = z.strictObject({
  format: z.literal('tributary-blur-secret'),
  version: z.literal(1),
  secret: z.hex().length(64),
});

export function writeSecret(path: string, secret: Buffer): void {
  const stored = { format: 'tributary-blur-secret', version: 1, secret: secret.toString('hex') };
  writeStored(path, stored);
}

/** It is made when first needed. It is no part of the signing key, so that a change of key changes no answer. */
export function secretAt(path: string): Uint8Array {
  if (!existsSync(path)) writeSecret(path, randomBytes(32));
  return Uint8Array.from(Buffer.from(readStored(path, secretSchema).secret, 'hex'));
}
