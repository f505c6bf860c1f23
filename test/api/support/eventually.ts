import { setTimeout as sleep } from 'node:timers/promises';

/** The first truthy value of `probe`. Errors count as "not yet", and the last one is shown if time runs out. */
export async function eventually(probe, timeout = 60_000) {
  const until = Date.now() + timeout;
  for (let cause; ; await sleep(25)) {
    try {
      const value = await probe();
      if (value) return value;
    } catch (error) {
      cause = error;
    }
    if (Date.now() > until) throw new Error(`Still not so after ${timeout} ms: ${probe}`, { cause });
  }
}
