import type { EntityManager, EntitySubscriberInterface, QueryRunner } from 'typeorm';
import type { EntryDraft } from '#audit';

interface TransactionEvent {
  queryRunner: QueryRunner;
}

/**
 * Holds a transaction's entries back until just before it commits. The log's lock is then the last lock that any
 * transaction takes, so it can be part of no deadlock, and it is held only briefly.
 */
export class PendingEntries implements EntitySubscriberInterface {
  /** One list for the transaction, and one for each savepoint open within it. */
  private readonly levels = new WeakMap<QueryRunner, EntryDraft[][]>();

  constructor(private readonly write: (manager: EntityManager, drafts: EntryDraft[]) => Promise<void>) {}

  add(runner: QueryRunner, draft: EntryDraft): void {
    const level = this.levels.get(runner)?.at(-1);
    if (!level) throw new Error('This transaction began before the audit service did.');
    level.push(draft);
  }

  afterTransactionStart({ queryRunner }: TransactionEvent): void {
    this.levels.set(queryRunner, [...(this.levels.get(queryRunner) ?? []), []]);
  }

  async beforeTransactionCommit({ queryRunner }: TransactionEvent): Promise<void> {
    const levels = this.levels.get(queryRunner);
    if (levels?.length === 1 && levels[0].length > 0) await this.write(queryRunner.manager, levels[0]);
  }

  afterTransactionCommit({ queryRunner }: TransactionEvent): void {
    const levels = this.levels.get(queryRunner) ?? [];
    const released = levels.pop() ?? [];
    levels.at(-1)?.push(...released);
  }

  afterTransactionRollback({ queryRunner }: TransactionEvent): void {
    this.levels.get(queryRunner)?.pop();
  }
}
