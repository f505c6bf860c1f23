// Checkpoints in the C2SP forms tlog-checkpoint and signed-note, with Ed25519.
import { createHash } from 'node:crypto';
import { InputError } from '#common';
import { keyIdOf, signBytes, verifyBytes, type KeyPair } from '#protocol';
import type { TreeHead } from './proof-checks.js';

export interface Checkpoint extends TreeHead {
  origin: string;
}

/** The origin names the log, and is also the name of the key in a signature line. */
export interface LogIdentity {
  origin: string;
  keys: KeyPair;
}

const NAME = String.raw`[^\s+\p{Cc}]+`;
const BASE64 = '[A-Za-z0-9+/]';
const NOTE = new RegExp(
  String.raw`^((${NAME})\n(0|[1-9]\d{0,14})\n(${BASE64}{42}[AEIMQUYcgkosw048]=)\n)\n((?:— ${NAME} ${BASE64}+={0,2}\n)+)$`,
  'u',
);
const ED25519 = 1;

export function originOf(publicKey: string): string {
  return `tributary/${keyIdOf(publicKey)}`;
}

function noteKeyId(origin: string, publicKey: string): Buffer {
  const key = Buffer.concat([Buffer.of(ED25519), Buffer.from(publicKey, 'hex')]);
  return createHash('sha256').update(`${origin}\n`).update(key).digest().subarray(0, 4);
}

function signatureLine(origin: string, publicKey: string, signature: Uint8Array): string {
  return `— ${origin} ${Buffer.concat([noteKeyId(origin, publicKey), signature]).toString('base64')}`;
}

export function signCheckpoint({ size, root }: TreeHead, { origin, keys }: LogIdentity): string {
  const body = `${origin}\n${size}\n${Buffer.from(root, 'hex').toString('base64')}\n`;
  const note = `${body}\n${signatureLine(origin, keys.publicKey, signBytes(Buffer.from(body), keys))}\n`;
  if (NOTE.test(note)) return note;
  throw new InputError('invalid-origin', `The log's origin "${origin}" must not be empty or hold a space or a "+".`);
}

/** Reads a checkpoint without checking who signed it. */
export function parseCheckpoint(note: string): Checkpoint {
  const match = NOTE.exec(note);
  if (!match) {
    throw new InputError(
      'invalid-checkpoint',
      'This is not a checkpoint, which has an origin, a size and a root on three lines, a blank line and a signature.',
    );
  }
  return { origin: match[2], size: Number(match[3]), root: Buffer.from(match[4], 'base64').toString('hex') };
}

/** The checkpoint, if it is well formed and this key signed it. Signatures by other keys are ignored. */
export function openCheckpoint(note: string, publicKey: string): Checkpoint | undefined {
  const match = NOTE.exec(note);
  if (!match) return undefined;
  const [, body, origin, , , lines] = match;
  const signed = lines.split('\n').some((line) => {
    const signature = Buffer.from(line.slice(line.lastIndexOf(' ') + 1), 'base64').subarray(4);
    return line === signatureLine(origin, publicKey, signature) && verifyBytes(Buffer.from(body), signature, publicKey);
  });
  return signed ? parseCheckpoint(note) : undefined;
}
