import {
  createHash,
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  sign,
  verify,
  type KeyObject,
} from 'node:crypto';
import * as z from 'zod';
import { canonicalJson } from './canonical.js';

export const hashSchema = z.string().regex(/^[0-9a-f]{64}$/);
const keyIdSchema = z.string().regex(/^[0-9a-f]{32}$/);
/** The 32 bytes of an Ed25519 public key, in hexadecimal. */
export const publicKeySchema = hashSchema;
const signatureSchema = z.string().regex(/^[0-9a-f]{128}$/);

export interface KeyPair {
  publicKey: string;
  /** PKCS #8, in PEM. */
  privateKey: string;
}

/** Every payload has its own `format`, so a signature made for one kind of message fits no other. */
export interface Signed<Payload> {
  payload: Payload;
  keyId: string;
  signature: string;
}

export function signedSchema<Payload extends z.ZodType>(
  payload: Payload,
): z.ZodObject<{ payload: Payload; keyId: z.ZodString; signature: z.ZodString }, z.core.$strict> {
  return z.strictObject({ payload, keyId: keyIdSchema, signature: signatureSchema });
}

export function keyPairFrom(privateKey: string): KeyPair {
  const { x = '' } = createPublicKey(createPrivateKey(privateKey)).export({ format: 'jwk' });
  return { privateKey, publicKey: Buffer.from(x, 'base64url').toString('hex') };
}

export function generateKeyPair(): KeyPair {
  return keyPairFrom(generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' }).toString());
}

/** The first 16 bytes of the key's SHA-256. */
export function keyIdOf(publicKey: string): string {
  return createHash('sha256').update(Buffer.from(publicKey, 'hex')).digest('hex').slice(0, 32);
}

/** Reading a key's PEM takes ten times as long as signing with it. */
const openedKeys = new WeakMap<KeyPair, KeyObject>();

export function signBytes(bytes: Uint8Array, keys: KeyPair): Buffer {
  if (!openedKeys.has(keys)) openedKeys.set(keys, createPrivateKey(keys.privateKey));
  return sign(null, bytes, openedKeys.get(keys) as KeyObject);
}

export function verifyBytes(bytes: Uint8Array, signature: Uint8Array, publicKey: string): boolean {
  try {
    const x = Buffer.from(publicKey, 'hex').toString('base64url');
    return verify(null, bytes, createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x } }), signature);
  } catch {
    return false;
  }
}

export function signMessage<Payload extends { format: string }>(payload: Payload, keys: KeyPair): Signed<Payload> {
  const signature = signBytes(Buffer.from(canonicalJson(payload)), keys).toString('hex');
  return { payload, keyId: keyIdOf(keys.publicKey), signature };
}

export function isSignedBy({ payload, keyId, signature }: Signed<unknown>, publicKey: string): boolean {
  try {
    return (
      keyId === keyIdOf(publicKey) &&
      verifyBytes(Buffer.from(canonicalJson(payload)), Buffer.from(signature, 'hex'), publicKey)
    );
  } catch {
    // What has no canonical form cannot have been signed.
    return false;
  }
}
