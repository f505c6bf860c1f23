import { Injectable } from '@nestjs/common';
import { DataSource, type EntityManager, type EntityTarget, type ObjectLiteral } from 'typeorm';
import type { EntryDraft } from '#audit';
import { AuditService } from '../audit/audit.service.js';
import { CHANNEL, type Topic } from './notifications.js';

/** The actor of what nobody asked for. */
export const COORDINATOR = 'coordinator';

/** One change of state. Its audit entries and notifications commit with it, or not at all. */
export class Transaction {
  readonly effects: (() => void)[] = [];

  constructor(
    readonly manager: EntityManager,
    private readonly log: AuditService,
  ) {}

  audit(entry: EntryDraft): Promise<void> {
    return this.log.append(this.manager, entry);
  }

  /** Reaches every coordinator, this one included. */
  async notify(...topics: Topic[]): Promise<void> {
    await this.manager.query('SELECT pg_notify($1, topic) FROM unnest($2::text[]) AS topic', [CHANNEL, topics]);
  }

  /** For whatever touches the queue. A crash may lose the effect, so the sweep must be able to repeat it. */
  afterCommit(effect: () => void): void {
    this.effects.push(effect);
  }

  /** Reads a row and holds it until the transaction ends. */
  async lock<Row extends { id: string }>(entity: EntityTarget<Row>, id: string): Promise<Row | null> {
    const row = this.manager.createQueryBuilder(entity, 'row').where('row.id = :id', { id });
    return row.setLock('for_no_key_update').getOne();
  }

  /** The same for several, in the order of their ids, as every transaction takes them. */
  async lockAll<Row extends { id: string }>(entity: EntityTarget<Row>, ids: string[]): Promise<Row[]> {
    if (ids.length === 0) return [];
    const rows = this.manager.createQueryBuilder(entity, 'row').where('row.id = ANY(:ids)', { ids });
    return rows.orderBy('row.id').setLock('for_no_key_update').getMany();
  }

  /** Takes turns with every transaction that names the same key. */
  async takeTurn(key: string): Promise<void> {
    await this.manager.query('SELECT pg_advisory_xact_lock(hashtext($1))', [key]);
  }

  async insert<Row extends ObjectLiteral>(
    entity: EntityTarget<Row>,
    rows: Partial<Row> | Partial<Row>[],
  ): Promise<void> {
    const insert = this.manager.createQueryBuilder().insert().into<ObjectLiteral>(entity);
    await insert.values(rows).updateEntity(false).execute();
  }

  /** Changes a row in the database and in memory. */
  async update<Row extends ObjectLiteral>(entity: EntityTarget<Row>, row: Row, changes: Partial<Row>): Promise<void> {
    const key = this.manager.dataSource.getMetadata(entity).getEntityIdMap(row) as ObjectLiteral;
    await this.manager.update<ObjectLiteral>(entity, key, changes);
    Object.assign(row, changes);
  }
}

@Injectable()
export class Store {
  readonly manager: EntityManager;

  constructor(
    database: DataSource,
    private readonly audit: AuditService,
  ) {
    this.manager = database.manager;
  }

  async transaction<T>(work: (transaction: Transaction) => Promise<T>): Promise<T> {
    const { value, effects } = await this.manager.transaction(async (manager) => {
      const transaction = new Transaction(manager, this.audit);
      return { value: await work(transaction), effects: transaction.effects };
    });
    for (const effect of effects) effect();
    return value;
  }
}
