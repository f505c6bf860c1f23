import { createHash } from 'node:crypto';
import canonicalize from 'canonicalize';
import { InputError } from '#common';

/** JSON escapes a surrogate only if it is alone. The backslash before it must not itself be escaped. */
const LONE_SURROGATE = /(?<!\\)(?:\\\\)*\\ud[89a-f]/;

/** RFC 8785 canonical JSON. It throws on what that forbids: NaN, infinities, and half of a surrogate pair. */
export function canonicalJson(value: unknown): string {
  const text = canonicalize(value);
  if (text === undefined) throw new TypeError('The value has no JSON form.');
  if (text.includes('\\ud') && LONE_SURROGATE.test(text)) {
    throw new InputError('broken-character', 'A text holds half of a character (a lone surrogate). Correct it.');
  }
  return text;
}

/** SHA-256 of the canonical JSON, in hexadecimal. */
export function hashOf(value: unknown): string {
  return createHash('sha256').update(canonicalJson(value)).digest('hex');
}
