import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { Notice } from '../common/refusal.js';
import type { ChartData } from '../ml/evaluation/chart-data.js';
import type { Gate, Promotion, Timings, TrainingResult } from '../ml/training/training-result.js';

export const RUN_STATUSES = ['queued', 'running', 'succeeded', 'failed', 'cancelled'] as const;
export type RunStatus = (typeof RUN_STATUSES)[number];

export const RUN_STEPS = ['queued', 'load', 'stages', 'tuning', 'fit', 'evaluate', 'register', 'done'] as const;
export type RunStep = (typeof RUN_STEPS)[number];

export const PROMOTE_MODES = ['ifFirst', 'ifBetter', 'always', 'never'] as const;
export type PromoteMode = (typeof PROMOTE_MODES)[number];

export const ENGINE_NAMES = ['native', 'spark'] as const;
export type EngineName = (typeof ENGINE_NAMES)[number];

export interface RunProgress {
  step: RunStep;
  /** Of the whole run. */
  fraction: number;
}

export type RunResult = TrainingResult & { timings: Timings & { loadMs: number } };

export function hasEnded({ status }: Pick<Run, 'status'>): boolean {
  return status !== 'queued' && status !== 'running';
}

@Entity('runs')
export class Run {
  @PrimaryColumn('uuid')
  id!: string;

  @Column('text')
  status!: RunStatus;

  @Column('json')
  progress!: RunProgress;

  /** How many times a worker has taken it up. */
  @Column('integer')
  attempts!: number;

  @Column('text', { name: 'pipeline_name' })
  pipelineName!: string;

  @Column('integer', { name: 'pipeline_version' })
  pipelineVersion!: number;

  /** Keeps the pipeline from being deleted, until the run ends. */
  @Column('uuid', { name: 'held_pipeline_id', nullable: true })
  heldPipelineId!: string | null;

  @Column('text', { name: 'dataset_name' })
  datasetName!: string;

  @Column('integer', { name: 'dataset_version' })
  datasetVersion!: number;

  @Column('uuid', { name: 'held_dataset_id', nullable: true })
  heldDatasetId!: string | null;

  @Column('text', { name: 'model_name' })
  modelName!: string;

  @Column('integer', { name: 'model_version', nullable: true })
  modelVersion!: number | null;

  @Column('text')
  engine!: EngineName;

  @Column('text')
  promote!: PromoteMode;

  @Column('json', { nullable: true })
  gate!: Gate | null;

  /** The name of the schedule that started it. */
  @Column('text', { nullable: true })
  schedule!: string | null;

  @Column('text', { name: 'idempotency_key', nullable: true })
  idempotencyKey!: string | null;

  /** What was posted under that key. */
  @Column('text', { name: 'request_digest', nullable: true })
  requestDigest!: string | null;

  @Column('json', { nullable: true })
  result!: RunResult | null;

  @Column('json', { nullable: true, select: false })
  charts?: ChartData | null;

  @Column('json', { nullable: true })
  promotion!: Promotion | null;

  @Column('json', { nullable: true })
  error!: Notice | null;

  @Column('uuid', { name: 'predictions_blob_id', nullable: true })
  predictionsBlobId!: string | null;

  /** Of the training rows, so that later runs can leave those out when they compare with this run's model. */
  @Column('uuid', { name: 'fingerprints_blob_id', nullable: true })
  fingerprintsBlobId!: string | null;

  @Column('timestamptz', { name: 'created_at' })
  createdAt!: Date;

  @Column('timestamptz', { name: 'started_at', nullable: true })
  startedAt!: Date | null;

  @Column('timestamptz', { name: 'finished_at', nullable: true })
  finishedAt!: Date | null;
}
