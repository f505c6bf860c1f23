import { createHash, createPublicKey, verify } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { generateKeyPair } from '#protocol';
import { openCheckpoint, parseCheckpoint, signCheckpoint } from './checkpoint.js';
import { leafHash } from './merkle.js';

const identity = { origin: 'example.org/log', keys: generateKeyPair() };
const head = { size: 2 ** 40 + 1, root: leafHash('root') };
const note = signCheckpoint(head, identity);

describe('a checkpoint', () => {
  it('is a signed note as C2SP lays it out', () => {
    const body = `example.org/log\n1099511627777\n${Buffer.from(head.root, 'hex').toString('base64')}\n`;
    const prefix = `${body}\n— example.org/log `;
    expect(note.startsWith(prefix) && note.endsWith('\n')).toBe(true);

    const blob = Buffer.from(note.slice(prefix.length), 'base64');
    const keyId = createHash('sha256').update('example.org/log\n\x01').update(identity.keys.publicKey, 'hex').digest();
    expect(blob.subarray(0, 4)).toEqual(keyId.subarray(0, 4));
    expect(verify(null, Buffer.from(body), createPublicKey(identity.keys.privateKey), blob.subarray(4))).toBe(true);
  });

  it('opens with its key and no other', () => {
    expect(openCheckpoint(note, identity.keys.publicKey)).toEqual({ origin: identity.origin, ...head });
    expect(openCheckpoint(note, generateKeyPair().publicKey)).toBeUndefined();
  });

  it('opens beside the signature of a key that is unknown', () => {
    const cosigned = `${note}— witness.example ${Buffer.alloc(68, 7).toString('base64')}\n`;
    expect(openCheckpoint(cosigned, identity.keys.publicKey)).toMatchObject(head);
  });

  it('does not open with any one character changed or removed', () => {
    const characters = [...note];
    const altered = characters.flatMap((character, at) => [
      characters.with(at, String.fromCharCode(character.charCodeAt(0) ^ 1)).join(''),
      characters.toSpliced(at, 1).join(''),
    ]);
    expect(altered.filter((text) => openCheckpoint(text, identity.keys.publicKey))).toEqual([]);
  });

  it('refuses an origin that no key may be named, and text that is no checkpoint', () => {
    expect(() => signCheckpoint(head, { ...identity, origin: 'my log' })).toThrow(/origin "my log"/);
    expect(() => parseCheckpoint('{}')).toThrow(/not a checkpoint/);
  });
});
