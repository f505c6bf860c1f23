import { setTimeout as sleep } from 'node:timers/promises';
import { ApiError, call, MOST_OFFERS, ROUTES, type Connection, type RouteResponse } from '#api';
import { SOFTWARE_VERSION } from '#common';
import type { Link, LinkEvents, Outgoing } from './link.js';

/** Below the 20 seconds after which some gateways cut a quiet connection. */
const POLL_SECONDS = 15;
/** A connection can die without a word, so every call has an end. */
const PATIENCE_SECONDS = { poll: 15, send: 120 };

/** A message that the site's own files kept it from answering is tried again after this long. */
const RETRY_MILLISECONDS = 10_000;
const LONGEST_ASKED_PAUSE_MILLISECONDS = 300_000;

/** Grows to five seconds, unless the other end asks for more. Jitter keeps a hundred sites from returning in step. */
function pauseAfter(failures: number, error: unknown): number {
  const asked = error instanceof ApiError ? (error.retryAfterMs ?? 0) : 0;
  const own = Math.min(100 * 2 ** failures, 5000) * (0.5 + Math.random() / 2);
  return Math.min(asked, LONGEST_ASKED_PAUSE_MILLISECONDS) + own;
}

const mayPass = (error: unknown): boolean =>
  error instanceof ApiError && ([0, 408, 429].includes(error.status) || error.status >= 500);

/** Long-polls the coordinator's own address. `holding` gives the runs whose answers have yet to leave. */
export function httpsLink(connection: Connection, holding: () => string[], events: LinkEvents): Link {
  const calls = new Set<AbortController>();
  const closing = new AbortController();
  let seen = new Set<string>();
  const retries = new Map<string, number>();
  let takesState = true;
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

  const pause = (failures: number, error: unknown): Promise<void> =>
    sleep(pauseAfter(failures, error), undefined, { signal: closing.signal }).catch(() => undefined);

  /**
   * Tries several times in a row, and not always as many. Were it to poll between tries, a proxy that takes its
   * backends in turn could send every poll to a live one and every reply to a dead one.
   */
  async function send(body: Outgoing): Promise<void> {
    const tries = 4 + Math.floor(3 * Math.random());
    for (let failures = 0; ; failures++) {
      try {
        return await within(PATIENCE_SECONDS.send, (own) => call(own, ROUTES.sendOnLink, { body }));
      } catch (error) {
        if (!mayPass(error) || failures + 1 === tries) throw error;
        await pause(failures, error);
      }
    }
  }

  async function ask(wait: number): Promise<RouteResponse<typeof ROUTES.pollLink>> {
    for (const [offer, time] of retries) if (time < Date.now() && retries.delete(offer)) seen.delete(offer);
    const body = { software: SOFTWARE_VERSION, wait, seen: [...seen], holding: holding().slice(0, MOST_OFFERS) };
    const agent = takesState ? events.state() : undefined;
    try {
      return await within(wait + PATIENCE_SECONDS.poll, (own) =>
        call(own, ROUTES.pollLink, { body: { ...body, agent } }),
      );
    } catch (error) {
      // A coordinator that knows only version 2 refuses the state. After an outage it may be a newer one.
      takesState = !(error instanceof ApiError && error.status === 400);
      if (takesState || !agent) throw error;
      return ask(wait);
    }
  }

  /** Whether nothing was left for the next poll. */
  async function poll(wait: number): Promise<boolean> {
    const { offers, messages, problem } = await ask(wait);
    if (!connected) {
      connected = true;
      announce();
      events.onConnect();
    }
    events.onContact({ problem, isIdle: offers.length === 0 });
    seen = new Set(offers.filter((offer) => seen.has(offer)));
    for (const { offer, message } of messages) {
      await events.onMessage(JSON.stringify(message)).catch((error: Error) => {
        if (error instanceof ApiError && ![400, 413].includes(error.status)) throw error;
        // A message that cannot be dealt with must not hold up the others.
        if (!(error instanceof ApiError)) retries.set(offer, Date.now() + RETRY_MILLISECONDS);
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
        await pause(failures++, error);
      }
    }
  }

  const polling = pollForEver();
  return {
    ready,
    send,
    catchUp: async () => connected && poll(0),
    async close() {
      closing.abort();
      for (const own of calls) own.abort();
      // A summary under way is not waited for long: its request will come again.
      await Promise.race([polling, sleep(1000, undefined, { ref: false })]);
    },
  };
}
