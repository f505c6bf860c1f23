// How an agent shows who it is over HTTPS: a header that its key signed a moment ago, for this coordinator alone.
import { isSignedBy, keyIdOf, signMessage, type KeyPair } from './signing.js';

export const LINK_SCHEME = 'Tributary-Site';

export interface LinkProof {
  siteId: string;
  /** In milliseconds since 1970. */
  signedAt: number;
  signature: string;
}

const payloadOf = ({ siteId, signedAt }: Omit<LinkProof, 'signature'>, coordinatorKey: string): { format: string } =>
  ({ format: 'tributary-link', version: 1, siteId, signedAt, coordinatorKey }) as { format: string };

export function linkHeader(siteId: string, coordinatorKey: string, keys: KeyPair, signedAt = Date.now()): string {
  return `${LINK_SCHEME} ${siteId}.${signedAt}.${signMessage(payloadOf({ siteId, signedAt }, coordinatorKey), keys).signature}`;
}

export function parseLinkHeader(header = ''): LinkProof | undefined {
  const form = String.raw`^${LINK_SCHEME} ([\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})\.(\d{1,15})\.([\da-f]{128})$`;
  const [, siteId, signedAt, signature] = new RegExp(form).exec(header) ?? [];
  return siteId ? { siteId, signedAt: Number(signedAt), signature } : undefined;
}

export function provesKey(proof: LinkProof, coordinatorKey: string, siteKey: string): boolean {
  return isSignedBy(
    { payload: payloadOf(proof, coordinatorKey), keyId: keyIdOf(siteKey), signature: proof.signature },
    siteKey,
  );
}
