import { Column, Entity, PrimaryColumn } from 'typeorm';

@Entity('webhook_deliveries')
export class Delivery {
  @PrimaryColumn('uuid') id!: string;
  @Column('uuid') runId!: string;
  /** A hash, so that the address comes only from the configuration and a secret in it stays out of the database. */
  @Column('text') endpointHash!: string;
  @Column('text') body!: string;
  @Column('integer') attempts!: number;
  /** Null once delivered or given up. */
  @Column('timestamptz', { nullable: true }) nextAttemptAt!: Date | null;
  @Column('timestamptz', { nullable: true }) deliveredAt!: Date | null;
}
