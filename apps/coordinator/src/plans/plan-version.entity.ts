import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { Plan } from '#protocol';

/** What lists and new runs need of a plan, whose content may be megabytes. */
export interface Outline {
  model: string;
  formula: string;
  purpose?: string;
  /** Empty for a plan without `data`. */
  dataset: string;
  /** The most rounds that a run may have. Absent means one. */
  rounds?: number;
  siteStudies: { study: string; site: string }[];
}

@Entity('plan_versions')
export class PlanVersion {
  @PrimaryColumn('uuid') id!: string;
  @Column('uuid') planId!: string;
  @Column('text') name!: string;
  @Column('integer') version!: number;
  @Column('text') hash!: string;
  @Column('json') outline!: Outline;
  /** Loaded only on request. Null once it is erased. */
  @Column('json', { nullable: true, select: false }) content!: Plan | null;
  @Column('timestamptz', { nullable: true }) erasedAt!: Date | null;
  @Column('timestamptz') submittedAt!: Date;
  @Column('text') submittedBy!: string;
}
