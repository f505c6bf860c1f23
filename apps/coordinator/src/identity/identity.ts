import { createPrivateKey, randomUUID } from 'node:crypto';
import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { DataSource } from 'typeorm';
import { originOf } from '#audit';
import { InputError } from '#common';
import { generateKeyPair, keyIdOf, keyPairFrom, type KeyPair } from '#protocol';

/** The key that signs requests and checkpoints. Every coordinator of one database has the same. */
export class Identity {
  readonly origin: string;
  readonly keyId: string;

  constructor(readonly keys: KeyPair) {
    this.origin = originOf(keys.publicKey);
    this.keyId = keyIdOf(keys.publicKey);
  }
}

/** Linking a finished file is atomic, so coordinators that start together end up with one key. */
function createKeyFile(path: string): void {
  const draft = `${path}.${randomUUID()}`;
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    writeFileSync(draft, generateKeyPair().privateKey, { mode: 0o600, flush: true });
    linkSync(draft, path);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (!existsSync(path))
      throw new InputError('invalid-signing-key', `Cannot write a signing key to ${path} (${code}).`);
  } finally {
    if (existsSync(draft)) rmSync(draft);
  }
}

function readKeyFile(path: string): KeyPair {
  try {
    const pem = readFileSync(path, 'utf8');
    if (createPrivateKey(pem).asymmetricKeyType === 'ed25519') return keyPairFrom(pem);
  } catch (error) {
    const { syscall, code } = error as NodeJS.ErrnoException;
    if (syscall) throw new InputError('invalid-signing-key', `Cannot read the signing key ${path} (${code}).`);
  }
  throw new InputError('invalid-signing-key', `${path} is not an Ed25519 private key in PEM.`);
}

async function recordedKey(database: DataSource): Promise<string | undefined> {
  const rows = await database.query<{ public_key: string }[]>('SELECT public_key FROM deployment');
  return rows[0]?.public_key;
}

export async function loadIdentity(database: DataSource, keyFile: string): Promise<Identity> {
  const recorded = await recordedKey(database);
  if (recorded === undefined && !existsSync(keyFile)) createKeyFile(keyFile);
  const remedy = 'Sites trust only that key: copy its file from the first coordinator, or from your backup.';
  if (recorded !== undefined && !existsSync(keyFile)) {
    const message = `This database belongs to the signing key ${keyIdOf(recorded)}, but there is no ${keyFile}.`;
    throw new InputError('wrong-signing-key', `${message} ${remedy}`);
  }

  const keys = readKeyFile(keyFile);
  await database.query('INSERT INTO deployment (public_key) VALUES ($1) ON CONFLICT DO NOTHING', [keys.publicKey]);
  const owner = recorded ?? (await recordedKey(database)) ?? keys.publicKey;
  if (owner !== keys.publicKey) {
    const message = `This database belongs to the signing key ${keyIdOf(owner)}, which is not the one in ${keyFile}.`;
    throw new InputError('wrong-signing-key', `${message} ${remedy}`);
  }
  return new Identity(keys);
}
