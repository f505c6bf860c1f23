import {
  canonicalJson,
  MAX_MESSAGE_BYTES,
  MESSAGE_VERSION,
  signedReplySchema,
  type Signed,
  type SiteReply,
} from '#protocol';
import type { Rejection } from './rejections.js';

/** Undefined for anything that is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function canBeSigned(payload: SiteReply): boolean {
  try {
    return canonicalJson(payload) !== '';
  } catch {
    return false;
  }
}

/** A reply in the right shape, which says nothing yet about who wrote it. */
export function readReply(text: unknown): Signed<SiteReply> | Rejection {
  if (typeof text !== 'string') return 'malformed';
  if (Buffer.byteLength(text) > MAX_MESSAGE_BYTES) return 'oversized';
  const json = parseJson(text) as { payload?: { version?: unknown } } | null | undefined;
  const version = json?.payload?.version;
  if (typeof version === 'number' && version > MESSAGE_VERSION) return 'newer-version';
  const { data: message } = signedReplySchema.safeParse(json);
  return message && canBeSigned(message.payload) ? message : 'malformed';
}
