import { createHmac } from 'node:crypto';
import { retryAfterMs } from '#api';

export interface Failure {
  code: string;
  /** Never the whole address, whose path may be a secret. */
  reason: string;
  /** Trying again will not help. */
  final: boolean;
  /** The receiver asked to be left alone for this long. */
  retryAfterMs?: number;
}

const TIMEOUT_MS = 10_000;

/** The signature covers the id and the time, so that a receiver can refuse a repeat or a stale copy. */
export async function postWebhook(
  endpoint: { url: string; secret: string },
  id: string,
  body: string,
  send: typeof fetch,
): Promise<Failure | undefined> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const signatureBy = (key: string | Buffer): string =>
    `v1,${createHmac('sha256', key).update(`${id}.${timestamp}.${body}`).digest('base64')}`;
  const post = async (signature: string): Promise<Response> => {
    const response = await send(endpoint.url, {
      method: 'POST',
      headers: {
        'content-type': 'application/json',
        'webhook-id': id,
        'webhook-timestamp': timestamp,
        'webhook-signature': signature,
      },
      body,
      // A redirect would lead to an address that the operator did not configure.
      redirect: 'manual',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    await response.body?.cancel();
    return response;
  };
  const { origin } = new URL(endpoint.url);
  try {
    // Standard Webhooks' libraries decode a `whsec_` secret, and accept any one of a list of signatures. A receiver
    // that keys with the secret's text may compare the whole header, so on a refusal it gets its own alone.
    const byText = signatureBy(endpoint.secret);
    const decoded = endpoint.secret.startsWith('whsec_') && Buffer.from(endpoint.secret.slice(6), 'base64');
    let response = await post(decoded ? `${byText} ${signatureBy(decoded)}` : byText);
    if (decoded && !response.ok) response = await post(byText).then((second) => (second.ok ? second : response));
    const { ok, status } = response;
    if (ok) return undefined;
    const final = status < 500 && status !== 408 && status !== 429;
    return {
      code: 'webhook-refused',
      reason: `${origin} answered with HTTP ${status}.`,
      final,
      retryAfterMs: retryAfterMs(response),
    };
  } catch (error) {
    const { name, cause } = error as Error & { cause?: { code?: string } };
    return { code: 'webhook-unreachable', reason: `${origin} did not answer (${cause?.code ?? name}).`, final: false };
  }
}
