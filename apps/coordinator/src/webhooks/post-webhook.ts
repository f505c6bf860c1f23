import { createHmac } from 'node:crypto';

export interface Failure {
  code: string;
  /** Never the whole address, whose path may be a secret. */
  reason: string;
  /** Trying again will not help. */
  final: boolean;
}

const TIMEOUT_MS = 10_000;

/** The signature covers the id and the time, so that a receiver can refuse a repeat or a stale copy. */
export async function postWebhook(
  endpoint: { url: string; secret: string },
  id: string,
  body: string,
): Promise<Failure | undefined> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const signature = createHmac('sha256', endpoint.secret).update(`${id}.${timestamp}.${body}`).digest('base64');
  const { origin } = new URL(endpoint.url);
  try {
    const response = await fetch(endpoint.url, {
      method: 'POST',
      headers: {
        'content-type': 'application/json',
        'webhook-id': id,
        'webhook-timestamp': timestamp,
        'webhook-signature': `v1,${signature}`,
      },
      body,
      // A redirect would lead to an address that the operator did not configure.
      redirect: 'manual',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    await response.body?.cancel();
    const { ok, status } = response;
    if (ok) return undefined;
    const final = status < 500 && status !== 408 && status !== 429;
    return { code: 'webhook-refused', reason: `${origin} answered with HTTP ${status}.`, final };
  } catch (error) {
    const { name, cause } = error as Error & { cause?: { code?: string } };
    return { code: 'webhook-unreachable', reason: `${origin} did not answer (${cause?.code ?? name}).`, final: false };
  }
}
