import { Inject, Injectable } from '@nestjs/common';
import { DataSource, type EntityManager } from 'typeorm';
import type { Inspection } from '#api';
import { Findings, LogVerifier, openCheckpoint, type Entry, type LogIdentity } from '#audit';
import { unhurried } from '../database/connect.js';
import { LOG_IDENTITY } from './audit.service.js';
import { readHead } from './log-tables.js';
import { RECORD_KINDS, type RecordKind } from './stored-records.js';

/** Rows at a time: few enough that other requests are answered in between. */
const BATCH = { entries: 1000, records: 50 };

async function eachRow<Row>(
  manager: EntityManager,
  sql: string,
  batch: number,
  visit: (row: Row) => void,
): Promise<number> {
  await manager.query(`DECLARE inspected NO SCROLL CURSOR FOR ${sql}`);
  for (let count = 0; ;) {
    const rows = await manager.query<Row[]>(`FETCH ${batch} FROM inspected`);
    rows.forEach(visit);
    count += rows.length;
    if (rows.length === batch) continue;
    await manager.query('CLOSE inspected');
    return count;
  }
}

/** Looks for changes made to the database behind the coordinator's back. */
@Injectable()
export class InspectionService {
  private previous: Promise<unknown> = Promise.resolve();

  constructor(
    @Inject(DataSource) private readonly database: DataSource,
    @Inject(LOG_IDENTITY) private readonly identity: LogIdentity,
  ) {}

  /** Each sees one snapshot. They take turns, as each holds a connection for long. */
  inspect(): Promise<Inspection> {
    const inspection = this.previous.then(() =>
      this.database.transaction('REPEATABLE READ', (manager) =>
        unhurried(manager, async () => {
          const findings = new Findings();
          const checked = { entries: await this.checkLog(manager, findings) } as Inspection['checked'];
          for (const kind of RECORD_KINDS) checked[kind.count] = await this.checkRecords(manager, kind, findings);
          const { ok, failures } = findings.verdict();
          return { ok, checked, failures };
        }),
      ),
    );
    this.previous = inspection.catch(() => undefined);
    return inspection;
  }

  private async checkLog(manager: EntityManager, findings: Findings): Promise<number> {
    const checkpoint = openCheckpoint(
      (await readHead(manager, this.identity)).checkpoint,
      this.identity.keys.publicKey,
    );
    if (!checkpoint) {
      findings.fail('log', "Its stored checkpoint is not signed by the coordinator's key.");
      return 0;
    }
    const log = new LogVerifier(checkpoint, [], findings);
    const sql = `SELECT index, entry::text AS text, encode(subtrees, 'hex') AS stored FROM audit_entries ORDER BY index`;
    await eachRow<{ index: string; text: string; stored: string }>(
      manager,
      sql,
      BATCH.entries,
      ({ index, text, stored }) => {
        const { subtrees } = log.add(text);
        if (!stored.startsWith(subtrees[0])) {
          findings.fail(`entry ${index}`, 'It was changed after it was written.');
        } else if (findings.failures.length === 0 && (stored !== subtrees.join('') || Number(index) !== log.size - 1)) {
          findings.fail(
            `entry ${index}`,
            'The index or the hashes stored with it do not follow from the entries before it.',
          );
        }
      },
    );
    log.finish();
    return log.size;
  }

  private checkRecords(manager: EntityManager, kind: RecordKind, findings: Findings): Promise<number> {
    const sql = `SELECT *, stored.name IS NOT NULL AS is_stored FROM (${kind.logged}) logged FULL JOIN (${kind.stored}) stored USING (name)`;
    return eachRow<{ name: string; entry: Entry | null; is_stored: boolean }>(manager, sql, BATCH.records, (row) => {
      const { name, entry } = row;
      if (!entry) return findings.fail(name, 'It is stored, but no entry logged it.');
      if (!row.is_stored) return findings.fail(name, `Entry ${entry.index} logged it, but it is no longer stored.`);
      const changed = this.disagreements(kind, row as never, entry);
      if (changed.length > 0)
        findings.fail(name, `It is not as entry ${entry.index} logged it. Changed: ${changed.join(', ')}.`);
    });
  }

  private disagreements(kind: RecordKind, row: never, entry: Entry): string[] {
    try {
      const agreement = kind.agreement(row, entry, this.identity.keys.publicKey);
      return Object.keys(agreement).filter((thing) => !agreement[thing]);
    } catch {
      // An edit may leave any shape at all.
      return ['structure'];
    }
  }
}
