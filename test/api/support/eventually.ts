import { setTimeout as sleep } from 'node:timers/promises';

/** What `probe` gives once it no longer throws. It looks less often as the wait grows, since each look costs the servers. */
export async function passing(probe, timeout = 90_000) {
  const start = Date.now();
  for (;;) {
    try {
      return await probe();
    } catch (error) {
      if (Date.now() - start > timeout) throw error;
    }
    await sleep(Math.min(25 + (Date.now() - start) / 10, 250));
  }
}

/** The first truthy value of `probe`. Errors count as "not yet", and the last one is shown if time runs out. */
export const eventually = (probe, timeout = 60_000) =>
  passing(async () => {
    const value = await probe();
    if (!value) throw new Error(`Still not so after ${timeout} ms: ${probe}`);
    return value;
  }, timeout);
