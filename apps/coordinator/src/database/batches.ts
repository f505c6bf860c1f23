import { setTimeout as sleep } from 'node:timers/promises';
import { isOutage } from '#postgres';

interface Waiting<Item, Outcome> {
  key: string;
  item: Item;
  resolve(outcome: Outcome): void;
  reject(error: unknown): void;
}

const MOST_IN_A_BATCH = 100;

/** Lets work that arrives together share one transaction. Items with the same key go one after another. */
export class Batches<Item, Outcome> {
  private waiting: Waiting<Item, Outcome>[] = [];
  private isWorking = false;

  /** `work` gives each item's outcome, and for how long the next batch may gather. */
  constructor(private readonly work: (items: Item[]) => Promise<{ outcomes: Outcome[]; gatherMs: number }>) {}

  add(key: string, item: Item): Promise<Outcome> {
    const outcome = new Promise<Outcome>((resolve, reject) => this.waiting.push({ key, item, resolve, reject }));
    if (!this.isWorking) void this.drain();
    return outcome;
  }

  private async drain(): Promise<void> {
    this.isWorking = true;
    while (this.waiting.length > 0) {
      const firsts = new Map<string, Waiting<Item, Outcome>>();
      for (const one of this.waiting)
        if (firsts.size < MOST_IN_A_BATCH && !firsts.has(one.key)) firsts.set(one.key, one);
      this.waiting = this.waiting.filter((one) => firsts.get(one.key) !== one);
      await sleep(await this.settle([...firsts.values()]));
    }
    this.isWorking = false;
  }

  /** One item's fault must not fail the others, so a batch that fails is tried item by item. */
  private async settle(batch: Waiting<Item, Outcome>[]): Promise<number> {
    try {
      const { outcomes, gatherMs } = await this.work(batch.map(({ item }) => item));
      batch.forEach(({ resolve }, k) => resolve(outcomes[k]));
      return gatherMs;
    } catch (error) {
      if (batch.length === 1 || isOutage(error)) for (const { reject } of batch) reject(error);
      else for (const one of batch) await this.settle([one]);
      return 0;
    }
  }
}
