import { InputError, TributaryError } from '#common';
import {
  isSignedBy,
  MAX_MESSAGE_BYTES,
  MESSAGE_VERSION,
  signedRequestSchema,
  signedWithdrawalSchema,
  type Membership,
  type SiteRequest,
  type Withdrawal,
} from '#protocol';
import { hasExpired } from './cases.js';

function parse(text: unknown): unknown {
  if (typeof text !== 'string') return undefined;
  if (Buffer.byteLength(text) > MAX_MESSAGE_BYTES) {
    throw new InputError('oversized-request', `The message is larger than ${MAX_MESSAGE_BYTES} bytes.`);
  }
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The request or withdrawal in a message, if this site's coordinator signed it for this site and it is still open. */
export function admit(text: unknown, { siteId, coordinator }: Membership): SiteRequest | Withdrawal {
  const message = parse(text) as { payload?: { format?: unknown; version?: unknown } } | null | undefined;
  const schema = message?.payload?.format === 'tributary-withdrawal' ? signedWithdrawalSchema : signedRequestSchema;
  const { data: signed } = schema.safeParse(message);
  if (!signed) {
    const newer = typeof message?.payload?.version === 'number' && message.payload.version > MESSAGE_VERSION;
    const fault = newer ? 'comes from a later release. Upgrade Tributary' : 'is not a signed request';
    throw new InputError('malformed-request', `The message ${fault}.`);
  }
  const request = signed.payload;
  if (!isSignedBy(signed, coordinator.publicKey)) {
    throw new TributaryError('bad-signature', "The request was altered, or is not from this site's coordinator.");
  }
  if (request.siteId !== siteId) {
    throw new TributaryError(
      'wrong-site',
      `The request is for another site${'site' in request ? `, "${request.site}"` : ''}.`,
    );
  }
  if ('deadline' in request && hasExpired(request)) {
    throw new TributaryError('expired-request', `The request's deadline passed at ${request.deadline}.`);
  }
  return request;
}
