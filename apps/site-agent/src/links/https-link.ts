import { setTimeout as sleep } from 'node:timers/promises';
import { ApiError, call, MOST_OFFERS, ROUTES, type Connection } from '#api';
import { SOFTWARE_VERSION } from '#common';
import type { Link, LinkEvents } from './link.js';

/** Below the half minute after which many proxies cut a quiet connection. */
const POLL_SECONDS = 20;
/** A connection can die without a word, so every call has an end. */
const PATIENCE_SECONDS = { poll: 15, send: 120 };

/** Grows to five seconds, with jitter so that a hundred sites do not return in step. */
const pauseAfter = (failures: number): number => Math.min(100 * 2 ** failures, 5000) * (0.5 + Math.random() / 2);

/** Long-polls the coordinator's own address. `holding` gives the runs whose answers have yet to leave. */
export function httpsLink(connection: Connection, holding: () => string[], events: LinkEvents): Link {
  const calls = new Set<AbortController>();
  const closing = new AbortController();
  let seen = new Set<string>();
  let connected = false;
  let announce = (): void => undefined;
  const ready = new Promise<void>((resolve) => (announce = resolve));

  async function within<T>(seconds: number, work: (connection: Connection) => Promise<T>): Promise<T> {
    closing.signal.throwIfAborted();
    const own = new AbortController();
    const late = (): void =>
      own.abort(new ApiError(0, 'unreachable', `No answer came from ${connection.url} in time.`));
    const timer = setTimeout(late, 1000 * seconds);
    calls.add(own);
    return work({ ...connection, signal: own.signal }).finally(() => {
      clearTimeout(timer);
      calls.delete(own);
    });
  }

  /** Whether nothing was left for the next poll. */
  async function poll(wait: number): Promise<boolean> {
    const body = { software: SOFTWARE_VERSION, wait, seen: [...seen], holding: holding().slice(0, MOST_OFFERS) };
    const { offers, messages } = await within(wait + PATIENCE_SECONDS.poll, (own) =>
      call(own, ROUTES.pollLink, { body }),
    );
    if (!connected) {
      connected = true;
      announce();
      events.onConnect();
    }
    events.onContact();
    seen = new Set(offers.filter((offer) => seen.has(offer)));
    for (const { offer, message } of messages) {
      await events.onMessage(JSON.stringify(message)).catch((error: Error) => {
        if (error instanceof ApiError && ![400, 413].includes(error.status)) throw error;
        // A message that cannot be dealt with must not hold up the others. The coordinator offers it again later.
        events.onError(error);
      });
      seen.add(offer);
    }
    return offers.every((offer) => seen.has(offer));
  }

  async function pollForEver(): Promise<void> {
    for (let failures = 0; !closing.signal.aborted;) {
      try {
        await poll(connected ? POLL_SECONDS : 0);
        failures = 0;
      } catch (error) {
        if (closing.signal.aborted) return;
        connected = false;
        events.onError(error as Error);
        await sleep(pauseAfter(failures++), undefined, { signal: closing.signal }).catch(() => undefined);
      }
    }
  }

  const polling = pollForEver();
  return {
    ready,
    send: (body) => within(PATIENCE_SECONDS.send, (own) => call(own, ROUTES.sendOnLink, { body })),
    catchUp: async () => connected && poll(0),
    async close() {
      closing.abort();
      for (const own of calls) own.abort();
      // A summary under way is not waited for long: its request will come again.
      await Promise.race([polling, sleep(1000, undefined, { ref: false })]);
    },
  };
}
