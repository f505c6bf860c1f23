import { Inject, Injectable } from '@nestjs/common';
import { DataSource } from 'typeorm';
import { fields, type AUDIT_ROUTES, type RouteInput } from '#api';
import type { Entry, ExportHeader, LogIdentity } from '#audit';
import { canonicalJson } from '#protocol';
import { LOG_IDENTITY } from './audit.service.js';
import { readHead } from './log-tables.js';

type Filter = RouteInput<typeof AUDIT_ROUTES.listEntries>['query'];

const EXPORT_BATCH = 1000;

/** The form of an entry's time, in which text sorts as time does. */
const instant = (moment: string): string => new Date(moment).toISOString();

@Injectable()
export class EntriesService {
  constructor(
    @Inject(DataSource) private readonly database: DataSource,
    @Inject(LOG_IDENTITY) private readonly identity: LogIdentity,
  ) {}

  async list({ limit, before, action, actor, run, site, plan, study, hash, since, until }: Filter): Promise<Entry[]> {
    const conditions: [value: unknown, sql: string][] = [
      [before, 'index < ?'],
      [action, action?.includes('.') ? `entry ->> 'action' = ?` : `starts_with(entry ->> 'action', ? || '.')`],
      [actor && (await this.actors(actor)), `entry ->> 'actor' = ANY(?)`],
      [run && (await this.idsFrom('runs', run)), `entry -> 'subjects' ->> 'run' = ANY(?)`],
      [site && (await this.siteIds(site)), `entry -> 'subjects' ->> 'site' = ANY(?)`],
      [plan, `entry -> 'subjects' ->> 'plan' = ?`],
      [study, `entry -> 'subjects' ->> 'study' = ?`],
      [hash, `strpos(entry ->> 'hashes', ?) > 0`],
      [since && instant(since), `entry ->> 'time' >= ? COLLATE "C"`],
      [until && instant(until), `entry ->> 'time' < ? COLLATE "C"`],
    ];
    const given = conditions.filter(([value]) => value !== undefined);
    const where = given.map(([, sql], at) => ` AND ${sql.replace('?', `$${at + 2}`)}`).join('');
    const rows = await this.database.query<{ entry: Entry }[]>(
      `SELECT entry FROM audit_entries WHERE true${where} ORDER BY index DESC LIMIT $1`,
      [limit, ...given.map(([value]) => value)],
    );
    return rows.map(({ entry }) => entry);
  }

  /** The log up to its present checkpoint. No connection is held while the reader catches up. */
  async export(): Promise<AsyncIterable<string>> {
    const { size, checkpoint } = await readHead(this.database.manager, this.identity);
    const header: ExportHeader = {
      format: 'tributary-log',
      version: 1,
      publicKey: this.identity.keys.publicKey,
      checkpoint,
    };
    return this.lines(header, size);
  }

  private async *lines(header: ExportHeader, size: number): AsyncGenerator<string> {
    yield `${canonicalJson(header)}\n`;
    for (let start = 0; start < size; start += EXPORT_BATCH) {
      const [{ text }] = await this.database.query<{ text: string | null }[]>(
        `SELECT string_agg(entry::text || E'\\n', '' ORDER BY index) AS text FROM audit_entries WHERE index >= $1 AND index < $2`,
        [start, Math.min(start + EXPORT_BATCH, size)],
      );
      if (text) yield text;
    }
  }

  /** Lists show the start of an id. */
  private async idsFrom(table: 'runs' | 'schedules', start: string): Promise<string[]> {
    if (!fields.shortId.safeParse(start).success) return [start.toLowerCase()];
    const sql = `SELECT id FROM ${table} WHERE starts_with(id::text, $1)`;
    return (await this.database.query<{ id: string }[]>(sql, [start.toLowerCase()])).map(({ id }) => id);
  }

  /** Pages show an actor without its kind, and a schedule by the start of its id. */
  private async actors(shown: string): Promise<string[]> {
    const schedules = await this.idsFrom('schedules', shown.replace(/^schedule:/, ''));
    const named = ['token', 'person', 'site'].map((kind) => `${kind}:${shown}`);
    return [shown, ...named, ...schedules.map((id) => `schedule:${id}`)];
  }

  /** A revoked site's name can be given again, so a name may mean several sites. */
  private async siteIds(nameOrId: string): Promise<string[]> {
    const named = await this.database.query<{ id: string }[]>('SELECT id FROM sites WHERE name = $1', [nameOrId]);
    return [...named.map(({ id }) => id), ...(fields.id.safeParse(nameOrId).success ? [nameOrId.toLowerCase()] : [])];
  }
}
