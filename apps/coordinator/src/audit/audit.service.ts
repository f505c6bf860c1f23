import { Inject, Injectable } from '@nestjs/common';
import { DataSource, type EntityManager } from 'typeorm';
import { consistencyPath, type EntryDraft, type LogIdentity } from '#audit';
import type { LogUpdate } from '#protocol';
import { readHead, readProofs, writeEntries } from './log-tables.js';
import { PendingEntries } from './pending-entries.js';

export const LOG_IDENTITY = Symbol('LogIdentity');

@Injectable()
export class AuditService {
  private readonly pending = new PendingEntries((manager, drafts) => writeEntries(manager, drafts, this.identity));

  constructor(
    @Inject(DataSource) private readonly database: DataSource,
    @Inject(LOG_IDENTITY) private readonly identity: LogIdentity,
  ) {
    database.subscribers.push(this.pending);
  }

  /** The entry commits with the manager's transaction, or not at all. Outside a transaction it makes its own. */
  async append(manager: EntityManager, draft: EntryDraft): Promise<void> {
    if (manager.queryRunner?.isTransactionActive) this.pending.add(manager.queryRunner, draft);
    else await manager.transaction((inner) => this.append(inner, draft));
  }

  async checkpoint(manager: EntityManager = this.database.manager): Promise<string> {
    return (await readHead(manager, this.identity)).checkpoint;
  }

  /**
   * The newest committed checkpoint, with proof that it extends the log of `fromSize` entries. A log shorter than that
   * has no such proof, and the site that kept the longer one will refuse it.
   */
  async logUpdate(fromSize: number, manager: EntityManager = this.database.manager): Promise<LogUpdate> {
    const { size, checkpoint } = await readHead(manager, this.identity);
    const [consistency] = await readProofs(manager, [fromSize > size ? [] : consistencyPath(fromSize, size)]);
    return { checkpoint, fromSize, consistency };
  }

  /** Whether the database role in use owns the log, and so could drop the triggers that guard it. */
  async roleCanRewrite(): Promise<boolean> {
    const [{ owns }] = await this.database.query<{ owns: boolean }[]>(
      `SELECT pg_has_role(relowner, 'MEMBER') AS owns FROM pg_class WHERE oid = 'audit_entries'::regclass`,
    );
    return owns;
  }
}
