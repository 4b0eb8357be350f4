import type { MigrationInterface, QueryRunner } from 'typeorm';

export class Runs1797724800007 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE presage.runs (
        id uuid PRIMARY KEY,
        status text NOT NULL,
        progress json NOT NULL,
        attempts integer NOT NULL DEFAULT 0,
        pipeline_name text NOT NULL,
        pipeline_version integer NOT NULL,
        held_pipeline_id uuid REFERENCES presage.pipelines (id) ON DELETE RESTRICT,
        dataset_name text NOT NULL,
        dataset_version integer NOT NULL,
        held_dataset_id uuid REFERENCES presage.datasets (id) ON DELETE RESTRICT,
        model_name text NOT NULL,
        model_version integer,
        engine text NOT NULL,
        promote text NOT NULL,
        gate json,
        schedule text,
        idempotency_key text UNIQUE,
        request_digest text,
        result json,
        charts json,
        promotion json,
        error json,
        predictions_blob_id uuid REFERENCES presage.blobs (id),
        fingerprints_blob_id uuid REFERENCES presage.blobs (id),
        created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
        started_at timestamptz,
        finished_at timestamptz
      );
      CREATE INDEX ON presage.runs (created_at);
      CREATE INDEX ON presage.runs (status);
      CREATE INDEX ON presage.runs (model_name, model_version);

      CREATE TABLE presage.run_trials (
        id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
        run_id uuid NOT NULL REFERENCES presage.runs (id) ON DELETE CASCADE,
        position integer NOT NULL,
        estimator json NOT NULL,
        result json,
        UNIQUE (run_id, position)
      );
    `);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('DROP TABLE presage.run_trials, presage.runs');
  }
}
