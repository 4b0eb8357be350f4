import { Column, CreateDateColumn, Entity, PrimaryGeneratedColumn } from 'typeorm';
import type { Notice } from '../common/refusal.js';
import type { ColumnSchema } from '../ml/table/column-schema.js';
import type { DatasetWarning, Detected, SkippedLines } from './reading/reading.js';

export const DATASET_STATUSES = ['importing', 'ready', 'failed'] as const;

/** Where an imported version came from. Each type has further fields, and none holds a secret. */
export interface DatasetSource {
  type: string;
}

@Entity('datasets')
export class Dataset {
  @PrimaryGeneratedColumn('uuid')
  id!: string;

  @Column('text')
  name!: string;

  @Column('integer')
  version!: number;

  @Column('text')
  status!: (typeof DATASET_STATUSES)[number];

  /** Not `bigint`, which TypeORM would hand over as a string. */
  @Column('float8')
  rows!: number;

  @Column('json')
  columns!: ColumnSchema[];

  @Column('json')
  warnings!: DatasetWarning[];

  @Column('json')
  skipped!: SkippedLines[];

  @Column('json', { nullable: true })
  detected!: Detected | null;

  @Column('json', { nullable: true })
  error!: Notice | null;

  @Column('json', { nullable: true })
  source!: DatasetSource | null;

  /** The version whose rows come first in this one. */
  @Column('integer', { name: 'appended_to', nullable: true })
  appendedTo!: number | null;

  /** The blob with its Parquet file. An external dataset has none. */
  @Column('uuid', { name: 'file_id', nullable: true })
  fileId!: string | null;

  @CreateDateColumn({ name: 'created_at', type: 'timestamptz' })
  createdAt!: Date;
}
