import { Column, Entity, PrimaryColumn } from 'typeorm';

@Entity('datasets')
export class Dataset {
  @PrimaryColumn('uuid') id!: string;
  @Column('text') name!: string;
  @Column('text') file!: string;
  @Column('timestamptz') registeredAt!: Date;
}
