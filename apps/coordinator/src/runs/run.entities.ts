import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { Changes, RunFailure, RunStatus, RunSummary, StudyStatus } from '#api';
import type { Provenance, Result, Signed, SiteReply, SiteRequest } from '#protocol';
import { LogSizeColumn, PositionColumn } from '../database/columns.js';

/** Its row lock guards the run and its exchanges. It is taken before any site's. */
@Entity('runs')
export class Run {
  @PrimaryColumn('uuid') id!: string;
  @PositionColumn() position!: string;
  @Column('uuid') planVersionId!: string;
  @Column('text') status!: RunStatus;
  /** The first round's requests have been issued. */
  @Column('boolean') prepared!: boolean;
  @Column('integer') revision!: number;
  /** How often the current step, preparing or computing, has begun. */
  @Column('integer') attempts!: number;
  @Column('integer') round!: number;
  /** The most that its plan allows. */
  @Column('integer') rounds!: number;
  /** How long each round after the first waits for the sites. */
  @Column('double precision') roundSeconds!: number;
  @Column('integer') quorum!: number;
  @Column('integer') studyCount!: number;
  @Column('integer') pendingCount!: number;
  /** The studies with a summary from any round. */
  @Column('integer') releasedCount!: number;
  /** Of the current round. */
  @Column('timestamptz') deadline!: Date;
  @Column('jsonb') outages!: RunSummary['outages'];
  @Column('timestamptz') startedAt!: Date;
  @Column('text') startedBy!: string;
  @Column('timestamptz', { nullable: true }) endedAt!: Date | null;
  @Column('uuid', { nullable: true }) scheduleId!: string | null;
  @Column('timestamptz', { nullable: true }) tick!: Date | null;
  @Column('uuid', { nullable: true }) resultRunId!: string | null;
  @Column('json', { nullable: true }) changes!: Changes | null;
  @Column('json', { nullable: true }) failure!: RunFailure | null;
}

/** An exchange may still give a summary. */
export const PENDING: StudyStatus[] = ['preparing', 'waiting', 'held'];

/** One question to one study, in one round of a run, and what came of it. */
@Entity('exchanges')
export class StoredExchange {
  @PrimaryColumn('uuid') runId!: string;
  @PrimaryColumn('integer') round!: number;
  @PrimaryColumn('text') study!: string;
  @Column('integer') position!: number;
  @Column('uuid') siteId!: string;
  @Column('text') siteName!: string;
  @Column('text') status!: StudyStatus;
  @Column('text', { nullable: true }) code!: string | null;
  @Column('text', { nullable: true }) variable!: string | null;
  /** The newest request, until a final answer names the one that it answers. */
  @Column('text', { nullable: true }) requestHash!: string | null;
  @Column('integer') proofsAsked!: number;
  @Column('integer') resends!: number;
  @Column('timestamptz', { nullable: true }) resendAt!: Date | null;
  /** Only a reply that released a summary is kept. Loaded only on request. */
  @Column('json', { nullable: true, select: false }) reply!: Signed<SiteReply> | null;
  @Column('text', { nullable: true }) summaryHash!: string | null;
  @Column('double precision', { nullable: true }) n!: number | null;
  @Column('timestamptz', { nullable: true }) standsSince!: Date | null;
  @Column('timestamptz', { nullable: true }) requestedAt!: Date | null;
  @Column('timestamptz', { nullable: true }) answeredAt!: Date | null;
}

@Entity('requests')
export class IssuedRequest {
  @PrimaryColumn('text') hash!: string;
  @Column('uuid') runId!: string;
  @Column('integer') round!: number;
  @Column('text') study!: string;
  /** The size of the checkpoint that it carries. */
  @LogSizeColumn() logSize!: number;
  /** Emptied when its plan is erased. No query here returns such a request. */
  @Column('json') message!: Signed<SiteRequest>;
}

/** The hashes of all that a result depends on. */
export interface Inputs extends Required<Pick<Provenance, 'software' | 'planHash'>>, Pick<Provenance, 'dataHash'> {
  summaries: (Provenance['summaries'][number] & { later?: string[] })[];
}

@Entity('results')
export class StoredResult {
  @PrimaryColumn('uuid') runId!: string;
  @Column('text', { nullable: true }) dataHash!: string | null;
  @Column('json') inputs!: Inputs;
  /** Loaded only on request. */
  @Column('json', { nullable: true, select: false }) aggregates!: object | null;
  /** Null once its plan is erased. */
  @Column('json', { nullable: true }) result!: Result | null;
  @Column('text') software!: string;
  @Column('timestamptz') createdAt!: Date;
}
