import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { Plan } from '#protocol';

/** What lists and new runs need of a plan, whose content may be megabytes. */
export interface Outline {
  model: string;
  formula: string;
  purpose?: string;
  dataset: string;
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
  /** Loaded only on request. */
  @Column('json', { select: false }) content!: Plan;
  @Column('timestamptz') submittedAt!: Date;
  @Column('text') submittedBy!: string;
}
