import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { DeadLetterView } from '#api';
import { PositionColumn } from '../database/columns.js';

@Entity('dead_letters')
export class DeadLetter {
  @PrimaryColumn('uuid') id!: string;
  @PositionColumn() position!: string;
  @Column('text') kind!: DeadLetterView['kind'];
  @Column('text') code!: string;
  @Column('text') reason!: string;
  @Column('uuid', { nullable: true }) siteId!: string | null;
  @Column('uuid', { nullable: true }) runId!: string | null;
  @Column('uuid', { nullable: true }) deliveryId!: string | null;
  @Column('text', { nullable: true }) messageHash!: string | null;
  @Column('timestamptz') createdAt!: Date;
  @Column('timestamptz', { nullable: true }) dismissedAt!: Date | null;
}
