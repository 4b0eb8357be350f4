import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { Metrics } from '../ml/evaluation/metric-names.js';
import type { ModelSignature } from './packed-model.js';

export const MODEL_ORIGINS = ['run', 'onnx', 'spark'] as const;
export type ModelOrigin = (typeof MODEL_ORIGINS)[number];

export interface VersionRef {
  name: string;
  version: number;
}

/** The model is never changed once written. Lineage is kept by name and number, so it outlives what it names. */
@Entity('model_versions')
export class ModelVersion {
  @PrimaryColumn('uuid')
  id!: string;

  @Column('text')
  name!: string;

  @Column('integer')
  version!: number;

  @Column('uuid', { name: 'file_id' })
  fileId!: string;

  @Column('json')
  signature!: ModelSignature;

  @Column('json', { nullable: true })
  metrics!: Metrics | null;

  @Column('text')
  origin!: ModelOrigin;

  @Column('uuid', { name: 'run_id', nullable: true })
  runId!: string | null;

  /** The hashes of its training rows, which it inherits when its run is deleted. */
  @Column('uuid', { name: 'fingerprints_id', nullable: true })
  fingerprintsId!: string | null;

  @Column('jsonb', { nullable: true })
  pipeline!: VersionRef | null;

  @Column('jsonb', { nullable: true })
  dataset!: VersionRef | null;

  @Column('timestamptz', { name: 'created_at' })
  createdAt!: Date;
}
