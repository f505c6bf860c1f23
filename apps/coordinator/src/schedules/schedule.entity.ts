import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { ScheduleView } from '#api';

@Entity('schedules')
export class Schedule {
  @PrimaryColumn('uuid') id!: string;
  @Column('uuid') planId!: string;
  @Column('text') planName!: string;
  @Column('integer', { nullable: true }) planVersion!: number | null;
  @Column('text') cron!: string;
  @Column('text') timeZone!: string;
  @Column('integer', { nullable: true }) quorum!: number | null;
  @Column('double precision') deadlineSeconds!: number;
  @Column('text') status!: ScheduleView['status'];
  /** Null unless active. */
  @Column('timestamptz', { nullable: true }) nextTickAt!: Date | null;
  @Column('timestamptz', { nullable: true }) lastTickAt!: Date | null;
  @Column('timestamptz') createdAt!: Date;
  @Column('text') createdBy!: string;
}
