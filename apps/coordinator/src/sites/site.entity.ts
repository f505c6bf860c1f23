import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { SiteView } from '#api';
import type { DictionaryEntry, MessageVersion } from '#protocol';
import { LogSizeColumn } from '../database/columns.js';

/** What has been heard of a site's agent. */
export interface AgentRecord {
  /** Why it cannot answer. */
  problem?: string;
  /** The processes that have spoken under its key lately, newest first. */
  instances?: string[];
  /** When one of them last spoke again after another had, in milliseconds since 1970. */
  twinsAt?: number;
}

@Entity('sites')
export class Site {
  @PrimaryColumn('uuid') id!: string;
  @Column('text') name!: string;
  @Column('text') status!: SiteView['status'];
  @Column('text') transport!: SiteView['transport'];
  @Column('text', { nullable: true }) link!: SiteView['link'];
  /** The newest version of the messages that its agent is known to read. */
  @Column('integer') protocol!: MessageVersion;
  @Column('jsonb') agent!: AgentRecord;
  /** The rule under which it refuses every request. */
  @Column('text', { nullable: true }) problem!: string | null;
  /** Loaded only on request. */
  @Column('json', { nullable: true, select: false }) dictionary!: DictionaryEntry[] | null;
  @Column('timestamptz', { nullable: true }) dictionaryAt!: Date | null;
  @Column('boolean') hasDictionary!: boolean;
  @Column('text', { nullable: true }) codeHash!: string | null;
  @Column('timestamptz', { nullable: true }) codeExpiresAt!: Date | null;
  @Column('text', { nullable: true }) publicKey!: string | null;
  @Column('text', { nullable: true }) queuePasswordHash!: string | null;
  @Column('text', { nullable: true }) software!: string | null;
  /** The size of the checkpoint that the site last said it keeps. */
  @LogSizeColumn() witnessedSize!: number;
  /** The size of the checkpoint last sent to it. */
  @LogSizeColumn() sentSize!: number;
  /** The size of the checkpoint sent when its chain of proofs was last begun again. */
  @LogSizeColumn() chainStartSize!: number;
  @Column('timestamptz') invitedAt!: Date;
  @Column('timestamptz', { nullable: true }) joinedAt!: Date | null;
  @Column('timestamptz', { nullable: true }) revokedAt!: Date | null;
  @Column('timestamptz', { nullable: true }) lastContactAt!: Date | null;
}
